#pragma once

#include <vector>

#include "documentstore/text/tree.hpp"

namespace tandem::detail::text {

/// For each element of `after`, the element of `before` that it was (kept, moved or edited), or
/// no_index if it is new. None is named twice. A judgement: callers still compare each pair.
[[nodiscard]] std::vector<Index> align(const Nodes& before, const Nodes& after);

}  // namespace tandem::detail::text
