#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/schema/collection.hpp"
#include "tandem/tooling.hpp"

// Checks of one document that report, and do not throw.
namespace tandem::detail {

/// Where a place in a piece of text is, in the file in which that piece begins at `start`.
[[nodiscard]] SourceLocation located(const SourceLocation& start, text::Position position);

struct Inspection {
  std::vector<Finding> findings{};
  /// Nothing if the document could not be read.
  std::optional<Record> record{};
};

/// With an id, the text is a file in Git, where no `$version` means 1. Without, it is a document
/// for a store of JSON, which holds its own id and is at the current version unless it says not.
[[nodiscard]] Inspection inspect(const Collection& collection, const text::FileSyntax& syntax,
                                 std::string_view source, const SourceLocation& start,
                                 std::optional<std::string_view> id);

/// A copy that is free of the application's code.
[[nodiscard]] std::vector<CollectionDescription> describe_all(const Collections& collections);

}  // namespace tandem::detail
