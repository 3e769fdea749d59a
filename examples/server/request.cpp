#include "request.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <span>
#include <tandem/limits.hpp>

namespace example {
namespace {

std::string percent_decoded(std::string_view text) {
  std::string out;
  for (std::size_t at = 0; at < text.size(); ++at) {
    auto byte = static_cast<unsigned char>(text[at]);
    if (byte == '%') {
      const auto* digits = text.data() + at + 1;
      at += 2;
      if (at >= text.size() || std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) {
        throw Problem(400, "a % in the URL must be followed by two hexadecimal digits");
      }
    }
    out += static_cast<char>(byte);
  }
  return out;
}

std::string percent_encoded(std::string_view text) {
  constexpr std::string_view hex = "0123456789ABCDEF";
  std::string out;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (std::isalnum(byte) != 0 || c == '-' || c == '_' || c == '.') {
      out += c;
    } else {
      out += {'%', hex[byte / 16], hex[byte % 16]};
    }
  }
  return out;
}

std::multimap<std::string, std::string> parse_query(std::string text) {
  std::ranges::replace(text, '+', ' ');
  std::multimap<std::string, std::string> query;
  for (const auto pair : split(text, '&')) {
    if (pair.empty()) continue;
    const auto name = pair.substr(0, pair.find('='));
    query.emplace(percent_decoded(name),
                  percent_decoded(pair.substr(std::min(name.size() + 1, pair.size()))));
  }
  return query;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

enum class Comparison { strong, weak };

bool lists_version(std::string_view tags, const std::string& version, Comparison comparison) {
  const auto own = '"' + version + '"';
  return !version.empty() && std::ranges::any_of(split(tags, ','), [&](std::string_view tag) {
    tag = trimmed(tag);
    return tag == "*" || tag == own || (comparison == Comparison::weak && tag == "W/" + own);
  });
}

}  // namespace

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (;; text.remove_prefix(pieces.back().size() + 1)) {
    pieces.push_back(text.substr(0, text.find(separator)));
    if (pieces.back().size() == text.size()) return pieces;
  }
}

int number_in(std::string_view what, std::string_view text, int least, int most) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc() && end == text.end() && number >= least && number <= most) return number;
  throw Problem(400, std::string(what) + " must be a whole number from " + std::to_string(least) +
                         " to " + std::to_string(most));
}

Target Target::parse(std::string_view text) {
  const auto mark = text.find('?');
  std::vector<std::string> parts;
  for (const auto part : split(text.substr(0, mark), '/')) parts.push_back(percent_decoded(part));
  const bool has_ref = parts.size() > 5 && parts[5] == "refs";
  const std::size_t scope_parts = has_ref ? 7 : 5;
  if (parts.size() <= scope_parts || !parts[0].empty() || std::ranges::count(parts, "") != 1 ||
      parts[1] != "spaces" || parts[3] != "projects") {
    throw Problem(404, "a URL here is /spaces/SPACE/projects/PROJECT[/refs/REF]/COLLECTION[/ID]");
  }
  const auto rest = std::span(parts).subspan(scope_parts);
  Target target{.path = {parts[2], parts[4], has_ref ? parts[6] : ""},
                .collection = rest[0],
                .id = rest.size() > 1 ? rest[1] : ""};
  for (std::size_t i = 0; i < rest.size(); ++i) {
    target.route += (i == 0 ? "" : "/") + (i == 1 ? "{id}" : percent_encoded(rest[i]));
  }
  if (mark != std::string_view::npos)
    target.query = parse_query(std::string(text.substr(mark + 1)));
  return target;
}

std::string Target::link(std::string_view to_collection, std::string_view to_id) const {
  return "/spaces/" + percent_encoded(path.space) + "/projects/" + percent_encoded(path.project) +
         (path.ref.empty() ? "" : "/refs/" + percent_encoded(path.ref)) + '/' +
         percent_encoded(to_collection) + '/' + percent_encoded(to_id);
}

nlohmann::json Request::object(std::string_view media_type) const {
  const auto given = trimmed(split(content_type, ';').front());
  if (!std::ranges::equal(given, media_type, {}, [](unsigned char c) { return std::tolower(c); })) {
    throw Problem(415, "send the body with Content-Type: " + std::string(media_type));
  }
  // Refuse a deeply nested body while parsing it. Copying and patching JSON are recursive, and
  // could overflow the stack.
  const auto check_depth = [](int depth, auto /*event*/, auto& /*value*/) {
    if (depth <= static_cast<int>(tandem::limits::nesting)) return true;
    throw Problem(422, "the body is nested too deeply");
  };
  try {
    auto parsed = nlohmann::json::parse(body, check_depth);
    if (!parsed.is_object()) throw Problem(422, "the body must be a JSON object");
    if (parsed.contains("$version")) throw Problem(422, "the key \"$version\" is reserved");
    return parsed;
  } catch (const nlohmann::json::exception& error) {
    throw Problem(400, std::string("the body is not JSON: ") + error.what());
  }
}

bool Request::is_cached(const std::string& version) const {
  if (if_match && !lists_version(*if_match, version, Comparison::strong)) {
    throw Problem(412, "the document is not at the version in If-Match; get it again");
  }
  return if_none_match && lists_version(*if_none_match, version, Comparison::weak);
}

void Request::check_preconditions(const std::string& version) const {
  if (is_cached(version)) throw Problem(412, "the document exists, and If-None-Match forbids that");
}

}  // namespace example
