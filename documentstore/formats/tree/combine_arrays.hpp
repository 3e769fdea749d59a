#pragma once

#include <optional>
#include <vector>

#include "documentstore/formats/tree/node.hpp"

// Combines two sides' changes to an array when a conflict cannot be handed to a person, as in a
// repair. A branch merge refuses two insertions at one place, because their order is unknown. Here
// either order is better than losing one side's change, so only a doubt about which elements belong
// in the array stops the work.
namespace tandem::detail::text {

/// The versions of one element. Null where that side does not have it.
struct ElementVersions {
  const Node* base = nullptr;
  const Node* ours = nullptr;
  const Node* theirs = nullptr;
};

/// Every element of the three arrays, in the order of the combined array. Nothing if both sides
/// reordered the array in different ways, or if the elements cannot be matched.
[[nodiscard]] std::optional<std::vector<ElementVersions>> combine_arrays(const Nodes& base,
                                                                         const Nodes& ours,
                                                                         const Nodes& theirs);

}  // namespace tandem::detail::text
