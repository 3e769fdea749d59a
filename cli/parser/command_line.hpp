#pragma once

#include "cli/globals.hpp"

// Declares every command with its options and help text, and maps each to a function in
// cli/commands/. CLI11 is slow to compile, so only the files of this folder include it.
namespace tandem::cli {

/// Parses the arguments of main() and runs the command that they name. Throws UsageError for a
/// mistake in the arguments, and lets the command's own exceptions pass.
Exit parse_and_run(int count, char** arguments);

}  // namespace tandem::cli
