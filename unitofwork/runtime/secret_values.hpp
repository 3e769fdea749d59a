#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "documentstore/types/secret.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem::detail {

/// Returns the value of each secret, in one round trip to each store that they come from. `options`
/// gives the timeout and the stop token, and `depth` the number of connections that the caller
/// holds. Throws as Secret::reveal() does.
[[nodiscard]] std::vector<SecretValue> secret_values(std::span<const Secret> secrets,
                                                     const UnitOptions& options, std::size_t depth);

}  // namespace tandem::detail
