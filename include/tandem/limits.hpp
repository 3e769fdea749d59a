#pragma once

#include <cstddef>

/// The limits that Tandem enforces, which are the same on every backend. A later release may raise
/// them.
namespace tandem::limits {

/// The most bytes in a document's id. A byte that must be escaped in a file name counts as three.
inline constexpr std::size_t id_bytes = 200;
/// The most bytes in the name of a space or a project.
inline constexpr std::size_t name_bytes = 100;
/// The most bytes in a document, both as compact JSON and as a file.
inline constexpr std::size_t document_bytes = std::size_t{16} << 20;
/// The most bytes in the value of a Secret.
inline constexpr std::size_t secret_bytes = std::size_t{1} << 20;
/// The deepest nesting of objects and arrays in a document. The document itself is one level.
inline constexpr std::size_t nesting = 100;
/// The most bytes of text that one document may have in the keys of one index.
inline constexpr std::size_t indexed_bytes = 2000;
/// The most tests, such as comparisons, in one query. Membership in a list of any length is one
/// test.
inline constexpr std::size_t predicate_terms = 5000;
/// The deepest nesting of a predicate. A chain of `&&`, or of `||`, is one level whatever its
/// length, and an `any_of` counts as six levels.
inline constexpr std::size_t predicate_depth = 32;
/// The most keys in one sort order, or in one index.
inline constexpr std::size_t sort_keys = 16;
/// The longest chain of hooks, in which each changes the document that the next one runs for.
inline constexpr std::size_t hook_depth = 32;
/// The most documents in one conversion or one `tandem import`, which hold them all in memory.
inline constexpr std::size_t transfer_documents = 1'000'000;
/// The most bytes in the documents of one conversion or import, as compact JSON.
inline constexpr std::size_t transfer_bytes = std::size_t{1} << 30;

}  // namespace tandem::limits
