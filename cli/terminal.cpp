#include "cli/terminal.hpp"

#include <termios.h>
#include <unistd.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <system_error>

namespace tandem::cli {
namespace {

constexpr std::string_view erase_line = "\r\x1B[K";

bool takes_escapes(int descriptor) {
  return isatty(descriptor) == 1 && environment_variable("TERM") != "dumb";
}

struct Character {
  /// The code point, or a negative number for a byte that is not valid UTF-8.
  utf8proc_int32_t point = -1;
  std::string_view bytes;

  [[nodiscard]] std::size_t width() const {
    return static_cast<std::size_t>(point < 0 ? 1 : utf8proc_charwidth(point));
  }
};

Character take_character(std::string_view& text) {
  Character out;
  const auto size = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                     std::ssize(text), &out.point);
  out.bytes = text.substr(0, size > 0 ? static_cast<std::size_t>(size) : 1);
  text.remove_prefix(out.bytes.size());
  return out;
}

// The terminal's settings before ask_without_echo() changed them.
termios usual_settings{};

extern "C" void restore_echo_and_end(int signal) {
  tcsetattr(STDIN_FILENO, TCSAFLUSH, &usual_settings);
  (void)std::signal(signal, SIG_DFL);
  (void)std::raise(signal);
}

}  // namespace

bool input_is_terminal() { return isatty(STDIN_FILENO) == 1; }

bool output_is_terminal() { return isatty(STDOUT_FILENO) == 1; }

std::string environment_variable(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): no setenv call.
  return value == nullptr ? "" : value;
}

std::string printable(std::string_view text) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string out;
  while (!text.empty()) {
    const auto [point, bytes] = take_character(text);
    if (point == '\n' || point == '\r' || point == '\t') {
      out += point == '\n' ? "\\n" : point == '\r' ? "\\r" : "\\t";
    } else if (point < 0 || utf8proc_category(point) == UTF8PROC_CATEGORY_CC) {
      const auto byte = static_cast<unsigned char>(bytes.back());
      out += {'\\', 'x', digits[byte >> 4U], digits[byte & 15U]};
    } else {
      out += bytes;
    }
  }
  return out;
}

std::size_t display_width(std::string_view text) {
  std::size_t width = 0;
  while (!text.empty()) width += take_character(text).width();
  return width;
}

std::string clipped(std::string_view text, std::size_t width) {
  if (display_width(text) <= width) return std::string(text);
  std::string out;
  for (std::size_t used = 0;;) {
    const auto next = take_character(text);
    used += next.width();
    if (used >= width) return out + "…";
    out += next.bytes;
  }
}

std::string coloured(Colour colour, const std::string& text) {
  static const bool wanted =
      takes_escapes(STDOUT_FILENO) && environment_variable("NO_COLOR").empty();
  if (!wanted) return text;
  return "\x1B[" + std::to_string(static_cast<int>(colour)) + 'm' + text + "\x1B[0m";
}

std::string ask_without_echo(std::string_view prompt) {
  const bool known = tcgetattr(STDIN_FILENO, &usual_settings) == 0;
  termios quiet = usual_settings;
  quiet.c_lflag &= ~static_cast<tcflag_t>(ECHO);
  constexpr std::array signals{SIGINT, SIGTERM, SIGQUIT, SIGHUP};
  for (const int signal : signals) (void)std::signal(signal, restore_echo_and_end);
  if (!known || tcsetattr(STDIN_FILENO, TCSANOW, &quiet) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot turn off the terminal's echo");
  std::cerr << prompt;
  std::string line;
  std::getline(std::cin, line);
  // Flushing drops the further lines of a pasted value, which the shell would otherwise run.
  tcsetattr(STDIN_FILENO, TCSAFLUSH, &usual_settings);
  for (const int signal : signals) (void)std::signal(signal, SIG_DFL);
  std::cerr << '\n';
  return line;
}

void print_message(std::string_view message) {
  // Erase the terminal's current line first, since a progress bar may be on it.
  if (takes_escapes(STDERR_FILENO)) std::cerr << erase_line;
  std::cerr << std::string(message) + '\n';
}

ProgressBar::ProgressBar(std::string label)
    : label_(std::move(label)), shown_(takes_escapes(STDERR_FILENO)) {}

ProgressBar::~ProgressBar() {
  if (shown_) std::cerr << erase_line;
}

void ProgressBar::update(std::size_t done, std::size_t total) {
  constexpr std::size_t cells = 30;
  constexpr std::chrono::milliseconds interval(100);
  if (!shown_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_ && done != total) return;
  next_ = now + interval;
  auto line = std::string(erase_line) + label_ + ' ';
  if (total == 0) {
    line += std::to_string(done);
  } else {
    const auto filled = std::min(done, total) * cells / total;
    line += '[' + std::string(filled, '#') + std::string(cells - filled, '.') + "] " +
            std::to_string(done) + '/' + std::to_string(total);
  }
  std::cerr << line;
}

}  // namespace tandem::cli
