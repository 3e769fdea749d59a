#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace tandem::detail::text {

/// Brings a document's compact JSON to the current schema version. Returns std::nullopt if a step
/// refuses it.
using MigrationSteps = std::function<std::optional<std::string>(std::string_view json)>;

/// A file's value after its migration, as compact JSON.
struct MigratedFile {
  /// The value as the present struct is to read it.
  std::string value;
  /// The same, but each scalar that needs no rewriting is as the file reads with no shape. An edit
  /// to this value therefore keeps the text of those scalars.
  std::string to_write;
};

}  // namespace tandem::detail::text
