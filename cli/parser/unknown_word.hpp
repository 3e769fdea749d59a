#pragma once

#include <CLI/CLI.hpp>
#include <span>

namespace tandem::cli {

/// Throws UsageError for the first word of the command line that is a mistyped command or long
/// option. CLI11's own error would mislead: CLI11 skips such a word and blames the next one.
void refuse_unknown_word(const CLI::App& top, std::span<char*> words);

}  // namespace tandem::cli
