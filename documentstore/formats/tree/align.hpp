#pragma once

#include <vector>

#include "documentstore/formats/tree/node.hpp"

namespace tandem::detail::text {

/// For each element of `after`, the element of `before` that it was (kept, moved or edited), or
/// no_index if it is new. None is named twice. A judgement: callers still compare each pair.
[[nodiscard]] std::vector<Index> align(const Nodes& before, const Nodes& after);

/// Reverses a mapping such as align() returns. The result has `size` entries, with no_index for
/// those that nothing maps to.
[[nodiscard]] std::vector<Index> inverse(const std::vector<Index>& mapping, std::size_t size);

/// The member that people tell objects apart by: `id`, `name` or `key`, or else the first. Null for
/// an empty object and for any other value.
[[nodiscard]] const Node* naming_member(const Node& node);
[[nodiscard]] bool has_repeats(const Nodes& elements);

}  // namespace tandem::detail::text
