#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "tandem/detail/type.hpp"

// Decides whether two objects would be stored as the same JSON, which is how a unit of work detects
// that a document has changed. Most kinds of member are compared in memory. A type with its own
// to_json is compared by its JSON, allowing for parts that differ on every call, such as a nonce.
namespace tandem::detail {

/// Whether two objects would be stored alike, ignoring any text that a to_json varies from call to
/// call. A value whose to_json fails is equal to nothing.
[[nodiscard]] bool equal(const Type& type, const void* one, const void* other);

/// Encodes two values repeatedly, and returns whether some part of the JSON is constant for each
/// value but differs between the two. True shows that the values differ; false does not prove that
/// they are equal. Throws Fault.
[[nodiscard]] bool texts_always_differ(const Type& type, const void* one, const void* other);

using Addresses = std::vector<const void*>;
/// Returns, for each value in `wanted`, the index of an equal value in `candidates`, or nullopt if
/// there is none. No candidate is matched twice. Throws Fault.
[[nodiscard]] std::vector<std::optional<std::size_t>> match_equal_values(
    const Type& type, const Addresses& wanted, const Addresses& candidates);

}  // namespace tandem::detail
