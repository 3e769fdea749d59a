#pragma once

#include <functional>
#include <vector>

#include "documentstore/formats/json/writer.hpp"

namespace tandem::detail::text {

/// A member or element of a container's next version.
struct Item {
  Index kept = no_index;         ///< Which child of the file's container it is, unless it is new.
  const Node* before = nullptr;  ///< What a program understood of that child.
  const Node* after = nullptr;   ///< What it is to be; null to leave a kept child alone.
};

/// Writes a container of the file with these items for its `children`. Kept items bring their keys
/// and comments with them, and `write_kept` writes their values.
void rebuild(Writer& out, const Node& container, const Nodes& children,
             const std::vector<Item>& items, const Style& style,
             const std::function<void(const Item&)>& write_kept);

}  // namespace tandem::detail::text
