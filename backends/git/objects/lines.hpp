#pragma once

#include <optional>
#include <string>
#include <string_view>

// Compares and merges text by line, with the algorithms that Git uses for files. If one of the
// texts lacks a final line end, each is given one more, so that adding a line does not change the
// last.
namespace tandem::detail {

/// Returns std::nullopt if the two sides changed the same lines, or lines that touch.
[[nodiscard]] std::optional<std::string> merge_by_line(std::string_view base, std::string_view ours,
                                                       std::string_view theirs);
/// Implements tandem::diff_lines().
[[nodiscard]] std::string diff_by_line(std::string_view before, std::string_view after);

}  // namespace tandem::detail
