#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "cli/field_path.hpp"
#include "tandem/field.hpp"

namespace tandem::cli {

using AnyField = decltype(field(""));

/// A path that has been checked against a collection's types.
struct SchemaPath {
  /// For a query, which takes the value of an optional as its one element.
  FieldPath in_query{};
  /// For a document's JSON, where an optional is no step.
  FieldPath in_json{};
  /// False if it names a map's key or an array's index, or leads to a member of no fixed type. A
  /// query cannot follow those.
  bool queryable = true;
};

/// `schema` is the collection's JSON Schema. Throws UsageError if no document can have the path.
[[nodiscard]] SchemaPath resolve_path(const FieldPath& path, const nlohmann::json& schema);

/// The document's own field with exactly this key.
[[nodiscard]] AnyField top_field(const std::string& key);

}  // namespace tandem::cli
