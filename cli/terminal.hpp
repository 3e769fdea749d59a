#pragma once

#include <chrono>
#include <cstddef>
#include <string>
#include <string_view>

namespace tandem::cli {

[[nodiscard]] bool input_is_terminal();
[[nodiscard]] bool output_is_terminal();
/// The value of an environment variable, or an empty string if it is not set.
[[nodiscard]] std::string environment_variable(const char* name);

/// The text on one line, with control characters and invalid UTF-8 escaped, so that stored text
/// cannot send commands to the terminal.
[[nodiscard]] std::string printable(std::string_view text);
/// The number of terminal columns that a result of printable() takes up.
[[nodiscard]] std::size_t display_width(std::string_view text);
/// Cuts a result of printable() to `width` columns, ending it in an ellipsis if it was too long.
[[nodiscard]] std::string clipped(std::string_view text, std::size_t width);

enum class Colour { bold = 1, red = 31, green = 32 };
/// Adds colour codes to the text, if standard output is a terminal and NO_COLOR is not set.
[[nodiscard]] std::string coloured(Colour colour, const std::string& text);

/// Prints a prompt on standard error, and reads a line from the terminal without showing it.
[[nodiscard]] std::string ask_without_echo(std::string_view prompt);

/// Prints one line on standard error.
void print_message(std::string_view message);

/// Shows a progress bar on standard error, if that is a terminal. The destructor erases the bar.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  /// A `total` of 0 means that the total is unknown.
  void update(std::size_t done, std::size_t total);

 private:
  std::string label_;
  bool shown_;
  std::chrono::steady_clock::time_point next_{};
};

}  // namespace tandem::cli
