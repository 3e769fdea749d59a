#include "cli/fields/field_path.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "cli/output.hpp"
#include "tandem/errors.hpp"

namespace tandem::cli {
namespace {

[[noreturn]] void refuse_path(std::string_view text, Brackets brackets) {
  throw UsageError("cannot read the field " + std::string(text) +
                   "; write a dot before each key, " +
                   (brackets == Brackets::any_element ? "[] for any element, " : "") +
                   R"(and double quotes around a key that has a dot, as in 'labels."app.name"')");
}

/// Consumes one key from the start of the text. Returns std::nullopt if the key is malformed.
std::optional<PathStep> take_key(std::string_view& text, Brackets brackets) {
  if (text.starts_with('"')) {
    const auto size = quoted_size(text);
    const auto key = nlohmann::json::parse(text.substr(0, size), nullptr, false);
    text.remove_prefix(size);
    if (!key.is_string()) return std::nullopt;
    return PathStep{PathStep::Kind::quoted_key, key.get<std::string>()};
  }
  PathStep step;
  for (; !text.empty() && text.front() != '.'; text.remove_prefix(1)) {
    if (text.front() == '[' && brackets == Brackets::any_element) break;
    if (text.starts_with("\\.")) text.remove_prefix(1);
    step.key += text.front();
  }
  // Refuse the quoting styles of other tools, 'a.b' and ["a.b"], which would otherwise be split
  // silently at the dot.
  const bool open_bracket = step.key.find(']', step.key.rfind('[')) == std::string::npos &&
                            step.key.find('[') != std::string::npos;
  if (step.key.starts_with('\'') || open_bracket) return std::nullopt;
  return step;
}

}  // namespace

std::size_t quoted_size(std::string_view text) {
  for (std::size_t at = 1; at < text.size(); ++at) {
    if (text[at] == '"') return at + 1;
    if (text[at] == '\\') ++at;
  }
  return text.size();
}

FieldPath parse_path(std::string_view text, Brackets brackets) {
  FieldPath path;
  for (auto rest = text;; rest.remove_prefix(1)) {
    auto step = take_key(rest, brackets);
    if (!step) refuse_path(text, brackets);
    path.push_back(std::move(*step));
    for (; brackets == Brackets::any_element && rest.starts_with("[]"); rest.remove_prefix(2)) {
      path.push_back({PathStep::Kind::any_element});
    }
    if (rest.empty()) return path;
    if (!rest.starts_with('.')) refuse_path(text, brackets);
  }
}

std::string path_text(std::span<const PathStep> path) {
  std::string text;
  for (const auto& step : path) {
    if (step.kind == PathStep::Kind::any_element) {
      text += "[]";
      continue;
    }
    if (&step != path.data()) text += '.';
    const bool plain =
        !step.key.empty() && step.key.find_first_of(".,[\"'\\=<> ") == std::string::npos;
    text += plain && step.kind == PathStep::Kind::bare_key ? step.key : compact(step.key);
  }
  return text;
}

std::size_t path_end(std::string_view text, std::span<const std::string_view> signs) {
  bool starts_key = true;
  for (std::size_t at = 0; at < text.size();) {
    const auto rest = text.substr(at);
    if (std::ranges::any_of(signs, [&](auto sign) { return rest.starts_with(sign); })) return at;
    const bool quoted = starts_key && rest.front() == '"';
    starts_key = rest.front() == '.' || (starts_key && rest.front() == ' ');
    at += quoted ? quoted_size(rest) : rest.starts_with("\\.") ? 2 : 1;
  }
  return text.size();
}

std::vector<std::string> split_paths(const std::vector<std::string>& lists) {
  constexpr std::array<std::string_view, 1> comma{","};
  std::vector<std::string> paths;
  for (std::string_view list : lists) {
    while (!list.empty()) {
      const auto end = path_end(list, comma);
      if (end != 0) paths.emplace_back(list.substr(0, end));
      list.remove_prefix(std::min(end + 1, list.size()));
    }
  }
  return paths;
}

FieldPath with_keys_joined(const FieldPath& path, std::size_t first, std::size_t end) {
  FieldPath joined;
  for (std::size_t i = 0; i < path.size(); ++i) {
    if (i > first && i < end) {
      joined.back().key += '.' + path[i].key;
    } else {
      joined.push_back(path[i]);
    }
  }
  return joined;
}

std::optional<FieldPath> path_to_dotted_key(const nlohmann::json& object, const FieldPath& path,
                                            std::size_t first) {
  std::string key;
  for (auto i = first; i < path.size() && path[i].kind == PathStep::Kind::bare_key; ++i) {
    key += path[i].key;
    if (i > first && object.contains(key)) return with_keys_joined(path, first, i + 1);
    key += '.';
  }
  return std::nullopt;
}

std::optional<std::size_t> array_index(std::string_view key) {
  std::size_t index = 0;
  const auto [stop, error] = std::from_chars(key.begin(), key.end(), index);
  return error == std::errc{} && stop == key.end() ? std::optional(index) : std::nullopt;
}

const nlohmann::json* value_under(const nlohmann::json& value, const std::string& key) {
  if (value.is_array()) {
    const auto index = array_index(key);
    return index && *index < value.size() ? &value[*index] : nullptr;
  }
  const auto found = value.find(key);
  return found == value.end() ? nullptr : &*found;
}

std::string advice_on_dots(const FieldPath& path, std::size_t first) {
  auto end = first;
  while (end < path.size() && path[end].kind == PathStep::Kind::bare_key) ++end;
  if (end - first < 2) return "";
  return "; for one key with dots in it, write '" + path_text(with_keys_joined(path, first, end)) +
         '\'';
}

}  // namespace tandem::cli
