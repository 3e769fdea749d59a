#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "cli/field_path.hpp"
#include "tandem/tooling.hpp"

namespace tandem::cli {

/// One `--set FIELD=VALUE`.
class Assignment {
 public:
  /// Throws UsageError.
  explicit Assignment(const std::string& text);

  /// The value is JSON if the field takes it as that, and text otherwise. Throws UsageError if the
  /// path leads nowhere, or InvalidDocument if the field takes neither.
  void apply(nlohmann::json& document, const CollectionDescription& collection) const;

 private:
  [[nodiscard]] nlohmann::json& place_in(nlohmann::json& document) const;
  void check_key(const nlohmann::json& object, std::size_t step) const;

  FieldPath path_;
  std::string value_;
};

}  // namespace tandem::cli
