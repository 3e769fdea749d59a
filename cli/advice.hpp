#pragma once

#include <cstddef>
#include <exception>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cli/field_path.hpp"

// What the command tells a person to do about a mistake.
namespace tandem::cli {

/// Prints a warning on standard error, once however often the unit of work runs.
void warn(const std::string& message);

/// The error's message, printable. Where the library advises a call or an option in C++, this
/// advises the same in the command's syntax.
[[nodiscard]] std::string in_command_terms(const std::exception& error);

/// The name that the word is most likely a slip for, if any is close.
[[nodiscard]] std::optional<std::string> nearest_name(std::string_view word,
                                                      const std::vector<std::string>& names);

/// The end of a message: how to write the steps from `first` on as one key. Empty unless they are
/// several bare keys.
[[nodiscard]] std::string advice_on_dots(const FieldPath& path, std::size_t first);

/// Whether the text is in quotes that JSON does not have, such as 'x'.
[[nodiscard]] bool is_in_other_quotes(std::string_view text);

}  // namespace tandem::cli
