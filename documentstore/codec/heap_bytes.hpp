#pragma once

#include <cstddef>

#include "tandem/detail/type.hpp"

namespace tandem::detail {

/// Estimates the bytes of heap memory that an object owns, not counting the object itself. The
/// cache charges a parsed document this much against its memory budget.
[[nodiscard]] std::size_t heap_bytes(const Type& type, const void* object);

}  // namespace tandem::detail
