#pragma once

#include <optional>
#include <vector>

#include "documentstore/formats/tree/node.hpp"

// Combines two sides' changes to an array where a conflict cannot be handed to a person, as in a
// repair after a crash. A branch merge refuses two insertions at one place, because their order is
// unknown. Here either order is better than losing one side's change, so combining fails only if it
// is unclear which elements belong in the array.
namespace tandem::detail::text {

/// One array element as the base and each side have it. A pointer is null where that version of the
/// array lacks the element.
struct ElementVersions {
  const Node* base = nullptr;
  const Node* ours = nullptr;
  const Node* theirs = nullptr;
};

/// Lists every element of the three arrays, in the order of the combined array. Returns
/// std::nullopt if the two sides reordered the array in different ways, or if the elements cannot
/// be matched.
[[nodiscard]] std::optional<std::vector<ElementVersions>> combine_arrays(const Nodes& base,
                                                                         const Nodes& ours,
                                                                         const Nodes& theirs);

}  // namespace tandem::detail::text
