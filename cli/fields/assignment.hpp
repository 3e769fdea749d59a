#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "cli/fields/field_path.hpp"
#include "tandem/tooling.hpp"

namespace tandem::cli {

/// One `--set FIELD=VALUE` option, which changes one field of a document.
class Assignment {
 public:
  /// Parses `FIELD=VALUE`. Throws UsageError if the text is malformed.
  explicit Assignment(const std::string& text);

  /// Sets the field in the document. VALUE is read as JSON if the field accepts that JSON, and
  /// otherwise as a string. Throws UsageError if the document cannot have the path, or
  /// InvalidDocument if the field accepts neither reading.
  void apply(nlohmann::json& document, const CollectionDescription& collection) const;

 private:
  [[nodiscard]] nlohmann::json& place_in(nlohmann::json& document) const;
  void drop_old_alternative(nlohmann::json& document,
                            const CollectionDescription& collection) const;
  void check_key(const nlohmann::json& object, std::size_t step) const;

  FieldPath path_;
  std::string value_;
};

}  // namespace tandem::cli
