#pragma once

#include <vector>

#include "documentstore/formats/tree/node.hpp"

namespace tandem::detail::text {

/// For each element of an array in a file, the element that a program read it as, or no_index if
/// that cannot be told. The program may have dropped keys, filled in defaults and respelled values;
/// for a set it may also have changed the order and dropped repeats. The order is taken to be the
/// same unless the values show otherwise.
[[nodiscard]] std::vector<Index> match_elements(const Node& written, const Node& read);

}  // namespace tandem::detail::text
