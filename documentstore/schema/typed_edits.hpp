#pragma once

#include <string>
#include <string_view>

#include "documentstore/schema/collection.hpp"

// Writes the changes that a program made to a document's struct into the document's stored text,
// and leaves the rest of that text alone, so that unknown keys and comments survive. An unchanged
// value whose type has its own to_json keeps its stored text, even if that to_json would write
// different text today. Both functions throw Fault or text::Malformed.
namespace tandem::detail {

/// Returns `text` with the differences between `base` and `document` made in it. `text` is the file
/// or JSON that `base` was read from, migrated to the current schema version.
[[nodiscard]] std::string save_edits(const Collection& collection, const text::FileSyntax& syntax,
                                     std::string_view text, const Record& base,
                                     const void* document);

/// Returns `json` with the differences between the structs `before` and `after` made in it. `json`
/// may already have other edits. `before_json` is the text of `before`, with no key left out.
[[nodiscard]] std::string add_edits(const Collection& collection, std::string_view json,
                                    std::string_view before_json, const void* before,
                                    const void* after);

}  // namespace tandem::detail
