#pragma once

#include <cstddef>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "cli/field_path.hpp"
#include "cli/schema_path.hpp"
#include "tandem/predicate.hpp"

namespace tandem::cli {

/// One `--where FIELD OPERATOR VALUE`.
class Filter {
 public:
  /// Warns of a value that looks like another query language. Throws UsageError.
  Filter(std::string_view text, const nlohmann::json& schema);

  [[nodiscard]] const std::string& text() const { return text_; }
  /// If so, use predicate(). If not, the command must test each document with holds().
  [[nodiscard]] bool store_can_run() const { return path_.queryable; }
  [[nodiscard]] Predicate predicate() const;
  [[nodiscard]] bool holds(const nlohmann::json& document) const { return holds_in(document, 0); }

 private:
  [[nodiscard]] Predicate follow(const AnyField& from, std::size_t step) const;
  [[nodiscard]] Predicate test(const AnyField& subject) const;
  [[nodiscard]] bool holds_in(const nlohmann::json& value, std::size_t step) const;
  [[nodiscard]] bool holds_of(const nlohmann::json& subject) const;
  [[nodiscard]] nlohmann::json value_like(const nlohmann::json& subject) const;

  std::string text_;
  SchemaPath path_;
  std::string_view operator_;
  std::string value_;
  /// The value as JSON; discarded if it is none.
  nlohmann::json json_;
};

}  // namespace tandem::cli
