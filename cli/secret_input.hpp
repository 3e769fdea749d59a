#pragma once

#include <string>
#include <vector>

#include "cli/globals.hpp"
#include "tandem/secret.hpp"

// Reads keys and values for the `secrets` commands. Neither is ever taken from an argument, where
// other users and the shell's history could see it, and no message repeats either.
namespace tandem::cli {

/// The keys in the file that --secret-keys-file names, or else those in TANDEM_SECRET_KEYS.
[[nodiscard]] std::vector<std::string> read_secret_keys(const Globals& globals);

enum class ValueForm {
  /// A line of text, or several: the final line end, and a byte-order mark, are no part of it.
  text,
  /// Exactly the bytes.
  raw,
};
/// Reads a value from standard input or, if that is a terminal, asks for it twice without echo.
[[nodiscard]] Secret read_secret_value(ValueForm form);

}  // namespace tandem::cli
