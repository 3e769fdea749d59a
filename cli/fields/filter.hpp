#pragma once

#include <cstddef>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "cli/fields/field_path.hpp"
#include "cli/fields/schema_path.hpp"
#include "tandem/predicate.hpp"

namespace tandem::cli {

/// One `--where FIELD OPERATOR VALUE` option, which tests one field of each document.
class Filter {
 public:
  /// Parses the option, and prints a warning if its value looks like another query language. Throws
  /// UsageError if the text is malformed or names no field of the schema.
  Filter(std::string_view text, const nlohmann::json& schema);

  [[nodiscard]] const std::string& text() const { return text_; }
  /// Whether the library's queries can express this filter. If they can, pass predicate() to the
  /// query. Otherwise the command must test each document itself, with matches().
  [[nodiscard]] bool store_can_run() const { return path_.queryable; }
  [[nodiscard]] Predicate predicate() const;
  [[nodiscard]] bool matches(const nlohmann::json& document) const {
    return matches_from(document, 0);
  }

 private:
  [[nodiscard]] Predicate follow(const AnyField& from, std::size_t step) const;
  [[nodiscard]] Predicate test(const AnyField& subject) const;
  [[nodiscard]] bool matches_from(const nlohmann::json& value, std::size_t step) const;
  [[nodiscard]] bool matches_value(const nlohmann::json& subject) const;
  [[nodiscard]] nlohmann::json value_like(const nlohmann::json& subject) const;

  std::string text_;
  SchemaPath path_;
  std::string_view operator_;
  std::string value_;
  /// `value_` parsed as JSON. It is nlohmann's "discarded" value if `value_` is not valid JSON.
  nlohmann::json json_;
};

}  // namespace tandem::cli
