#pragma once

#include <string>

namespace tandem::detail {

/// Returns bytes that change whenever the code of the running program, or of a library that it has
/// loaded, is built again.
[[nodiscard]] std::string program_identity();

}  // namespace tandem::detail
