#pragma once

#include <optional>
#include <string>
#include <string_view>

// Compares and merges text by line, with the algorithms that Git uses for files. A text is taken as
// the lines between its line ends, so it makes no difference that the last line has none.
namespace tandem::detail {

/// Returns std::nullopt if the two sides changed the same lines, or lines that touch.
[[nodiscard]] std::optional<std::string> merge_by_line(std::string_view base, std::string_view ours,
                                                       std::string_view theirs);
/// Implements tandem::diff_lines().
[[nodiscard]] std::string diff_by_line(std::string_view before, std::string_view after);

}  // namespace tandem::detail
