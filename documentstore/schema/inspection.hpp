#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "documentstore/schema/collection.hpp"
#include "tandem/tooling.hpp"

// Checks one document for `tandem check` and similar tools. Problems are returned as findings and
// not thrown, so that a tool can list the problems of many documents.
namespace tandem::detail {

/// Converts a position within a piece of text to a location in the file, given that the piece
/// begins at `start` in that file.
[[nodiscard]] SourceLocation located(const SourceLocation& start, text::Position position);

struct Inspection {
  std::vector<Finding> findings{};
  /// The decoded document, or std::nullopt if it could not be read.
  std::optional<Record> record{};
};

/// Checks the document in `source`, which begins at `start` in its file. If `id` is given, the text
/// is a file in Git, where a missing `$version` means version 1. Otherwise the text is input for a
/// DocumentStore<nlohmann::json>: it holds its own id, and a missing `$version` means the current
/// version.
[[nodiscard]] Inspection inspect(const Collection& collection, const text::FileSyntax& syntax,
                                 std::string_view source, const SourceLocation& start,
                                 std::optional<std::string_view> id);

/// Describes every collection, in order of name. The descriptions hold none of the application's
/// types or functions.
[[nodiscard]] std::vector<CollectionDescription> describe_all(const Collections& collections);

}  // namespace tandem::detail
