#pragma once

#include <chrono>
#include <cstddef>
#include <string>
#include <string_view>

namespace tandem::cli {

[[nodiscard]] bool output_is_terminal();
/// Empty if it is not set.
[[nodiscard]] std::string environment_variable(const char* name);

/// On one line, with control characters and bytes that are not UTF-8 spelled out, so that stored
/// text cannot drive the terminal.
[[nodiscard]] std::string printable(std::string_view text);
/// The columns that printable text takes up.
[[nodiscard]] std::size_t display_width(std::string_view text);
/// Printable text, ending in an ellipsis if it had to be cut to fit.
[[nodiscard]] std::string clipped(std::string_view text, std::size_t width);

enum class Colour { bold = 1, red = 31, green = 32 };
/// For standard output: coloured only on a terminal, and unless NO_COLOR is set.
[[nodiscard]] std::string coloured(Colour colour, const std::string& text);

/// One line on standard error.
void tell(std::string_view message);

/// A line on standard error, if that is a terminal, which is erased at the end.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  /// A total of 0 is unknown.
  void update(std::size_t done, std::size_t total);

 private:
  std::string label_;
  bool shown_;
  std::chrono::steady_clock::time_point next_{};
};

}  // namespace tandem::cli
