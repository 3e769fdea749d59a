#pragma once

#include <vector>

#include "documentstore/formats/tree/node.hpp"

namespace tandem::detail::text {

/// Matches the elements of an array in a file (`written`) with those of the same array as the
/// program read it (`read`). For each element in the file, returns its index in `read`, or no_index
/// if that cannot be determined.
///
/// Reading may drop unknown keys, fill in defaults and respell values. Reading into a set may also
/// change the order and drop repeats. The order is assumed to be unchanged unless the values show
/// otherwise.
[[nodiscard]] std::vector<Index> match_elements(const Node& written, const Node& read);

}  // namespace tandem::detail::text
