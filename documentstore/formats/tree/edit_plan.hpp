#pragma once

#include <string>
#include <vector>

#include "documentstore/formats/tree/node.hpp"

// Decides which members or elements of a file's container stay, move, go or are added in an edit.
// The plan is the same for every format, and each format's editor turns it into text.
namespace tandem::detail::text {

/// One member or element of an object or array, as it is to be after an edit.
struct Item {
  /// The item's index in the file's container, or no_index if the item is new.
  Index kept = no_index;
  /// The value that the program read for this item. Null if the item is new.
  const Node* before = nullptr;
  /// The value to write. For a key that the program does not know, both this and `before` are the
  /// value in the file, which is therefore copied unchanged.
  const Node* after = nullptr;
};

/// Whether an edit from one value to the other has nothing to write. Unlike equal(), this tells `1`
/// from `1.0` where `after` has Mark::untyped.
[[nodiscard]] bool is_unchanged(const Node& before, const Node& after);

/// Lists the items of a container after an edit, in the order in which they are to be written.
/// `written` is the container in the file, and is of the same kind as `after`. FileSyntax::edit()
/// explains `before` and `after`.
[[nodiscard]] std::vector<Item> plan_items(const Node& written, const Node& before,
                                           const Node& after, bool is_root);

/// The whole value that a file is to have after an edit.
struct EditedValue {
  std::string json;
  /// Item::kept for each value in `json`, in the order of Tree::nodes(). The values inside one that
  /// is new, or that stays as it is, have no_index.
  std::vector<Index> kept;
};
/// Follows plan_items() through a whole file, whose value is `written`.
[[nodiscard]] EditedValue edited_value(const Node& written, const Node& before, const Node& after);

}  // namespace tandem::detail::text
