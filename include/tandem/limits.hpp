#pragma once

#include <cstddef>

/// What Tandem refuses to go past, the same on every backend. A later release may raise a limit.
namespace tandem::limits {

/// Bytes in an id, where a byte that a file name must escape counts as three.
inline constexpr std::size_t id_bytes = 200;
/// Bytes in the name of a space or a project.
inline constexpr std::size_t name_bytes = 100;
/// Bytes in a document, both as compact JSON and as a file.
inline constexpr std::size_t document_bytes = std::size_t{16} << 20;
/// Levels of objects and arrays in a document, the document itself included.
inline constexpr std::size_t nesting = 100;
/// Bytes of text that one document puts into one index.
inline constexpr std::size_t indexed_bytes = 2000;
/// Tests in one query. Membership in a list of any length is one test.
inline constexpr std::size_t predicate_terms = 5000;
/// Levels in a predicate. A run of `&&`, or of `||`, is one level whatever its length;
/// an `any_of` is six.
inline constexpr std::size_t predicate_depth = 32;
/// Keys in one order, or in one index.
inline constexpr std::size_t sort_keys = 16;

}  // namespace tandem::limits
