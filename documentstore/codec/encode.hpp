#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "documentstore/types/field_table.hpp"

// Writes objects as compact JSON. The encoder throws Fault for any value that some backend could
// not store exactly, such as NaN or invalid UTF-8, and for a document past the size or nesting
// limit.
namespace tandem::detail {

inline constexpr std::string_view version_key = "$version";

/// Describes a whole document, which differs from a nested struct in two ways: its JSON records a
/// schema version, and its id is stored outside its JSON.
struct Envelope {
  const Type* type = nullptr;
  const Member* id = nullptr;
  std::int64_t version = 1;
  /// Whether the document holds, at any depth, a type that is converted by to_json and from_json.
  bool has_own_json = false;
  /// Whether the document holds such a type whose copies may share state, as shared_ptrs do.
  bool may_share = false;
  /// Whether the document holds a smart pointer, through which even a const document can be edited.
  bool has_pointers = false;
  /// Whether the program's own code writes part of the JSON, which may then fail to read back.
  bool needs_reading_back = false;
  bool has_secrets = false;
};

/// JSON to write in place of calling to_json, for particular values, keyed by their type and
/// address.
using GivenTexts = std::map<std::pair<const Type*, const void*>, std::string>;

/// Appends the object's JSON to `out`. Returns whether a to_json or a Converter wrote any of it.
bool encode_into(std::string& out, const Type& type, const void* object);
/// Returns the object as JSON, without checking that a type's own from_json can read the text back.
[[nodiscard]] std::string encode_unchecked(const Type& type, const void* object);
/// Like encode_unchecked(), but returns an empty string instead of throwing Fault. The error is
/// reported later, with its full path, when the whole document is encoded.
[[nodiscard]] std::string text_if_any(const Type& type, const void* object);
/// Returns a document's JSON as it is stored: with its schema version and without its id.
[[nodiscard]] std::string encode(const Envelope& envelope, const void* document,
                                 const GivenTexts* given = nullptr);

/// Returns the start of a document's JSON: `{`, and the `$version` member unless the version is 1.
/// The caller appends members, each followed by a comma, and then calls close_with().
[[nodiscard]] std::string open_document(std::int64_t version);
/// Appends the start of a variant's JSON: `{`, and its tag. The caller goes on as for a document.
void open_alternative(std::string& out, const Type& variant, std::string_view tag);
/// Ends a JSON object or array: removes any trailing comma from `out`, and appends `bracket`.
void close_with(std::string& out, char bracket);

}  // namespace tandem::detail
