#pragma once

#include <string>
#include <string_view>

namespace tandem::detail::text {

/// FileSyntax::merge_comments for JSON. Each member or element of `merged` is matched with its
/// versions in the other three files. The comments above it, after its key and beside it are then
/// merged separately, and only a place whose comments change is rewritten.
[[nodiscard]] std::string merge_json_comments(std::string_view merged, std::string_view base,
                                              std::string_view ours, std::string_view theirs);

}  // namespace tandem::detail::text
