#pragma once

#include <vector>

#include "documentstore/formats/tree/node.hpp"

// Matches the elements of two versions of an array. An edit must keep each element's comments and
// unknown keys with it, and a merge must know which element each side changed. Keyed elements are
// matched by their keys alone. For others the matching is a heuristic. It takes about linear time.
namespace tandem::detail::text {

/// For each element of `after`, returns the index of the element of `before` that it came from
/// (unchanged, moved or edited), or no_index if it is new. No index appears twice. Matched elements
/// need not be equal, so callers must still compare each pair.
[[nodiscard]] std::vector<Index> align(const Nodes& before, const Nodes& after);

/// Reverses a mapping such as align() returns. The result has `size` entries, with no_index for
/// those that nothing maps to.
[[nodiscard]] std::vector<Index> inverse(const std::vector<Index>& mapping, std::size_t size);

/// Returns the member by which people tell objects apart: `id`, `name` or `key`, or else the first
/// member. Returns null for an empty object, and for a value that is not an object.
[[nodiscard]] const Node* naming_member(const Node& node);
[[nodiscard]] bool has_repeats(const Nodes& elements);

}  // namespace tandem::detail::text
