#include <algorithm>

#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/json/writers.hpp"

namespace tandem::detail::text {

std::string indent_json(std::string_view json) {
  check_size(json.size());
  // The output buffer is filled with spaces in advance, so indenting only moves the write position.
  std::string out(2 * json.size(), ' ');
  std::size_t size = 0;
  std::size_t margin = 0;
  const auto put = [&](std::string_view text) {
    if (size + text.size() > out.size()) {
      check_size(size + text.size());
      out.resize(2 * (size + text.size()), ' ');
    }
    std::ranges::copy(text, out.data() + size);
    size += text.size();
  };
  const auto new_line = [&] {
    put("\n");
    size += margin;
  };
  while (!json.empty()) {
    const char c = json[0];
    if (c == '"') {
      const std::size_t length = string_size(json);
      put(json.substr(0, length));
      json.remove_prefix(length);
      continue;
    }
    json.remove_prefix(1);
    const bool opens = c == '{' || c == '[';
    if (opens && (json.starts_with('}') || json.starts_with(']'))) {
      put(c == '{' ? "{}" : "[]");
      json.remove_prefix(1);
      continue;
    }
    if (c == '}' || c == ']') {
      margin -= std::min<std::size_t>(margin, 2);
      new_line();
    }
    put({&c, 1});
    if (c == ':') ++size;
    if (opens) margin += 2;
    if (opens || c == ',') new_line();
  }
  put("\n");
  check_size(size);
  out.resize(size);
  return out;
}

}  // namespace tandem::detail::text
