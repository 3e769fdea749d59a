#include <algorithm>
#include <string>

#include "documentstore/text/parser.hpp"
#include "documentstore/text/text.hpp"

namespace tandem::detail::text {

std::string indent(std::string_view json) {
  std::string out;
  out.reserve(json.size() + json.size() / 2 + 16);
  std::string line = "\n";
  std::size_t copied = 0;
  const auto insert = [&](std::size_t at, std::string_view space) {
    out.append(json.substr(copied, at - copied)).append(space);
    copied = at;
  };
  for (std::size_t at = 0; at < json.size(); ++at) {
    switch (json[at]) {
      case '"':
        at += string_size(json.substr(at)) - 1;
        break;
      case ':':
        insert(at + 1, " ");
        break;
      case ',':
        insert(at + 1, line);
        break;
      case '{':
      case '[':
        if (at + 1 < json.size() && (json[at + 1] == '}' || json[at + 1] == ']')) {
          ++at;
        } else {
          insert(at + 1, line += "  ");
        }
        break;
      case '}':
      case ']':
        line.resize(std::max<std::size_t>(line.size(), 3) - 2);
        insert(at, line);
        break;
      default:
        break;
    }
  }
  insert(json.size(), "\n");
  return out;
}

}  // namespace tandem::detail::text
