#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "cli/fields/field_path.hpp"
#include "tandem/field.hpp"

namespace tandem::cli {

using AnyField = decltype(field(""));

/// A path that has been checked against a collection's types.
struct SchemaPath {
  /// The path as a query follows it. A query treats an optional as a container of one element, so
  /// each optional adds a step.
  FieldPath in_query{};
  /// The path as it is followed through a document's JSON, where an optional adds no step.
  FieldPath in_json{};
  /// Whether a query can follow the path. It cannot if the path names a map's key or an array's
  /// index or a member of several alternatives, or leads to a member of no fixed type.
  bool queryable = true;
  /// Whether the path ends at the tag of a variant.
  bool is_tag = false;
  bool is_secret = false;
};

/// `schema` is the collection's JSON Schema. Throws UsageError if no document can have the path.
[[nodiscard]] SchemaPath resolve_path(const FieldPath& path, const nlohmann::json& schema);

/// The field that an option such as `--order-by` names, which must be one that every document has.
/// `verb` is what the option does with it, such as "sort by". Throws UsageError.
[[nodiscard]] AnyField single_field(std::string_view text, const nlohmann::json& schema,
                                    const std::string& option, const std::string& verb);

/// The top-level field with exactly this key, even if the key contains dots.
[[nodiscard]] AnyField top_field(const std::string& key);

}  // namespace tandem::cli
