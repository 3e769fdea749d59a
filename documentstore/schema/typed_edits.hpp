#pragma once

#include <string>
#include <string_view>

#include "documentstore/schema/collection.hpp"

// Carries the edits that a program made to a typed document into a text, and leaves the rest of the
// text alone. A value with its own JSON that did not change keeps its stored text, even if its
// to_json would now write another. These throw Fault or text::Malformed.
namespace tandem::detail {

/// `text` is the file or the JSON that `base` was read from, at the current schema version.
[[nodiscard]] std::string save_edits(const Collection& collection, const text::FileSyntax& syntax,
                                     std::string_view text, const Record& base,
                                     const void* document);

/// `json` may have edits of its own. `before_json` is the text of `before`, with no key left out.
[[nodiscard]] std::string add_edits(const Envelope& envelope, std::string_view json,
                                    std::string_view before_json, const void* before,
                                    const void* after);

}  // namespace tandem::detail
