#pragma once

#include <exception>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "cli/globals.hpp"
#include "tandem/tandem.hpp"
#include "tandem/tooling.hpp"

// The warnings and hints that the `tandem` command prints about a user's mistake.
namespace tandem::cli {

/// Prints a warning on standard error. Each distinct warning is printed once, even if the unit of
/// work is retried.
void warn(const std::string& message);

/// The error's message, made safe for a terminal. Where the library's message suggests a C++ call
/// or option, the result suggests the matching command or flag.
[[nodiscard]] std::string in_command_terms(const std::exception& error);

/// The entry of `names` that `word` is most likely a typo or a synonym for, if any is close.
[[nodiscard]] std::optional<std::string> nearest_name(std::string_view word,
                                                      const std::vector<std::string>& names);

/// Whether the text is in quotes that JSON does not have, such as 'x'.
[[nodiscard]] bool is_in_other_quotes(std::string_view text);

/// Lists the collection's `validate` rules on standard error. Those rules are the application's
/// code, so the command's writes are not checked against them.
void note_unchecked_rules(const CollectionDescription& collection);

/// Reports on standard error each stored document that a query skips because it cannot be read, and
/// gives the exit code that results.
class UnreadableDocuments {
 public:
  [[nodiscard]] auto reported() {
    return on_invalid([this](const InvalidDocument& error) { report(error); });
  }
  [[nodiscard]] Exit outcome() const;

 private:
  void report(const InvalidDocument& error);

  std::set<std::string> seen_;
};

}  // namespace tandem::cli
