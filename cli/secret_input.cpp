#include "cli/secret_input.hpp"

#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

/// Reads the whole stream into one buffer, which never grows, so that no copy is left behind.
std::string read_at_most(std::istream& stream, std::size_t most, const std::string& name) {
  std::string bytes(most + 1, '\0');
  stream.read(bytes.data(), std::ssize(bytes));
  if (stream.bad()) throw Unavailable("cannot read " + name);
  bytes.resize(static_cast<std::size_t>(stream.gcount()));
  if (bytes.size() > most)
    throw InvalidDocument(name + " has more than " + std::to_string(most) + " bytes");
  return bytes;
}

void drop_byte_order_mark(std::string& text, const std::string& name, const std::string& remedy) {
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF"))
    throw UsageError(name + " is in UTF-16; " + remedy);
  if (text.starts_with(utf8_mark)) text.erase(0, utf8_mark.size());
}

std::string read_key_file(const std::string& path) {
  constexpr std::size_t largest = 1 << 16;
  const auto name = "the key file " + quoted_text(path);
  std::ifstream file(path, std::ios::binary);
  // The message leaves out a path that does not exist, which may be a key that was given by
  // mistake.
  if (std::error_code ignored; !file && !std::filesystem::exists(path, ignored))
    throw NotFound(Missing::other, "the file that --secret-keys-file names does not exist");
  if (!file) throw Unavailable("cannot read " + name);
  auto text = read_at_most(file, largest, name);
  drop_byte_order_mark(text, name, "save it as UTF-8");
  return text;
}

}  // namespace

std::vector<std::string> read_secret_keys(const Globals& globals) {
  auto text = globals.secret_keys_file.empty() ? environment_variable("TANDEM_SECRET_KEYS")
                                               : read_key_file(globals.secret_keys_file);
  bool in_comment = false;
  for (char& c : text) {
    in_comment = c == '#' || (in_comment && c != '\n' && c != '\r');
    if (in_comment || c == ',') c = ' ';
  }
  std::vector<std::string> keys;
  std::istringstream words(text);
  for (std::string key; words >> key;) keys.push_back(key);
  return keys;
}

Secret read_secret_value(ValueForm form) {
  std::string value;
  if (input_is_terminal()) {
    // A terminal silently drops what is typed past this length.
    constexpr std::size_t longest_line = 4095;
    value = ask_without_echo("Value: ");
    if (value.size() >= longest_line)
      throw UsageError("the value is too long for a terminal; give it on standard input");
    if (value != ask_without_echo("Again: "))
      throw UsageError("the two values differ; nothing was set");
  } else {
    const std::string name = "standard input";
    const std::size_t extra = utf8_mark.size() + 2;
    value = read_at_most(std::cin, limits::secret_bytes + extra, name);
    if (form == ValueForm::text) {
      drop_byte_order_mark(value, name, "give UTF-8, or --raw to store its bytes");
      if (value.ends_with('\n')) value.resize(value.size() - (value.ends_with("\r\n") ? 2 : 1));
    }
  }
  // In a script, an empty value most often comes from a variable that was not set.
  if (value.empty() && form == ValueForm::text)
    throw UsageError("the value is empty; give --raw if that is meant");
  return Secret(std::move(value));
}

}  // namespace tandem::cli
