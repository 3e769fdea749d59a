#pragma once

#include <vector>

#include "documentstore/formats/tree/node.hpp"

namespace tandem::detail::text {

/// A member or element of a container's next version.
struct Item {
  Index kept = no_index;         ///< Which child of the file's container it is, unless it is new.
  const Node* before = nullptr;  ///< What a program understood of that child.
  const Node* after = nullptr;   ///< What it is to be; null to leave a kept child alone.
};

/// Lists the items of a container after an edit, in the order in which they are to be written.
/// `written` is the container in the file, and is of the same kind as `after`. FileSyntax::edit()
/// explains `before` and `after`.
[[nodiscard]] std::vector<Item> plan_items(const Node& written, const Node& before,
                                           const Node& after, bool is_root);

}  // namespace tandem::detail::text
