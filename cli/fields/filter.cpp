#include "cli/fields/filter.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "cli/advice.hpp"
#include "cli/output.hpp"

namespace tandem::cli {
namespace {

// Longer operators come first, so that `<=` is not parsed as `<`.
constexpr std::array<std::string_view, 11> filter_operators{
    "==", "!=", "<=", ">=", "^=", "$=", "*=", "~=", "=", "<", ">"};

constexpr const char* advice_on_several_tests =
    "give --where once for each test that must hold, and run one query for each alternative";

std::string_view trimmed(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  return text;
}

/// Whether a filter's value seems to contain a second test, as in `a=1 or b=2`.
bool has_another_test(std::string_view value) {
  std::string lower(value);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return std::ranges::any_of(
      std::array{" or ", " and ", "|", "&", ",", ";"}, [&](const char* word) {
        return lower.find_first_of("=<>", lower.find(word)) != std::string::npos;
      });
}

/// A hint for an unquoted value that Tandem takes literally, but that has a special meaning in
/// other query languages.
std::optional<std::string> advice_on_value(std::string_view sign, std::string_view value) {
  if (has_another_test(value)) return advice_on_several_tests;
  if (is_in_other_quotes(value)) return "leave the quotes out, or use double quotes";
  if (value.find_first_of("=<>~") == 0) return "the operators are = != < <= > >= ^= $= *= ~=";
  const bool has_wildcard =
      value.starts_with('*') || value.ends_with('*') || value.starts_with('%') ||
      (value.ends_with('%') && value.find_first_not_of("0123456789.%") != std::string_view::npos);
  if (has_wildcard && sign.find_first_of("<>") == std::string_view::npos) {
    return "there are no wildcards, but ^= tests the start, $= the end, and *= any part";
  }
  return std::nullopt;
}

template <class Subject, class Value>
auto compared(const Subject& subject, std::string_view sign, const Value& value) {
  if (sign == "!=") return subject != value;
  if (sign == "<") return subject < value;
  if (sign == "<=") return subject <= value;
  if (sign == ">") return subject > value;
  if (sign == ">=") return subject >= value;
  return subject == value;
}

}  // namespace

Filter::Filter(std::string_view text, const nlohmann::json& schema) : text_(text) {
  const auto end = path_end(text, filter_operators);
  const auto name = trimmed(text.substr(0, end));
  if (end == text.size() || name.empty()) {
    throw UsageError("--where takes FIELD, one of = != < <= > >= ^= $= *= ~=, and a VALUE; not " +
                     quoted_text(text));
  }
  operator_ = *std::ranges::find_if(
      filter_operators, [&](std::string_view each) { return text.substr(end).starts_with(each); });
  path_ = resolve_path(parse_path(name, Brackets::any_element), schema);
  value_ = trimmed(text.substr(end + operator_.size()));
  json_ = nlohmann::json::parse(value_, nullptr, false);
  if (path_.is_secret &&
      (!json_.is_null() || operator_.find_first_not_of("!=") != std::string::npos))
    throw UsageError(quoted_text(name) + " is a secret; test it with =null or !=null");
  if (json_.is_string()) {
    value_ = json_.get<std::string>();
  } else if (value_.starts_with('"')) {
    throw UsageError("in --where, " + value_ + " starts with a quote but is no JSON string" +
                     (has_another_test(value_) ? std::string("; ") + advice_on_several_tests : ""));
  } else if (const auto advice = advice_on_value(operator_, value_)) {
    warn("in --where " + text_ + ", the value is taken literally, as " + quoted_text(value_) +
         "; " + *advice);
  }
}

Predicate Filter::predicate() const { return follow(top_field(path_.in_query.front().key), 1); }

Predicate Filter::follow(const AnyField& from, std::size_t step) const {
  if (step == path_.in_query.size()) return test(from);
  const auto& [kind, key] = path_.in_query[step];
  if (kind != PathStep::Kind::any_element) return follow(from[key], step + 1);
  return any_of(from, [&](const AnyField& element) { return follow(element, step + 1); });
}

Predicate Filter::test(const AnyField& subject) const {
  if (operator_ == "^=") return subject.starts_with(value_);
  if (operator_ == "$=") return subject.ends_with(value_);
  if (operator_ == "*=") return subject.contains(parsed(value_));
  if (operator_ == "~=") return contains_ignoring_case(subject, value_);
  return json_.is_null() ? compared(subject, operator_, std::nullopt)
                         : compared(subject, operator_, parsed(value_));
}

bool Filter::matches_from(const nlohmann::json& value, std::size_t step) const {
  const auto& path = path_.in_json;
  if (step == path.size()) return matches_value(value);
  if (path[step].kind == PathStep::Kind::any_element) {
    return value.is_structured() && std::any_of(value.begin(), value.end(), [&](const auto& each) {
             return matches_from(each, step + 1);
           });
  }
  if (const auto meant = path_to_dotted_key(value, path, step)) {
    warn("a document has the key " + quoted_text((*meant)[step].key) + "; to test it, write '" +
         path_text(*meant) + '\'');
  }
  static const nlohmann::json absent;
  const auto* inner = value_under(value, path[step].key);
  return matches_from(inner == nullptr ? absent : *inner, step + 1);
}

/// Reads the filter's value as the JSON type that this document has in the field. It is used for
/// fields whose type the schema does not fix.
nlohmann::json Filter::value_like(const nlohmann::json& subject) const {
  const bool as_text = json_.is_discarded() || (subject.is_string() && !json_.is_null());
  return as_text ? nlohmann::json(value_) : json_;
}

bool Filter::matches_value(const nlohmann::json& subject) const {
  if (path_.is_secret)
    return (subject.is_string() && !subject.get<std::string>().empty()) == (operator_ == "!=");
  if (operator_ == "*=" && subject.is_object()) return subject.contains(value_);
  if (operator_ == "*=" && subject.is_array()) {
    return std::any_of(subject.begin(), subject.end(),
                       [&](const auto& each) { return each == value_like(each); });
  }
  if (operator_.find_first_of("^$*~") == 0) {
    if (!subject.is_string()) return false;
    const auto& text = subject.get_ref<const std::string&>();
    if (operator_ == "^=") return text.starts_with(value_);
    if (operator_ == "$=") return text.ends_with(value_);
    if (operator_ == "*=") return text.find(value_) != std::string::npos;
    return contains_ignoring_case(text, value_);
  }
  const auto value = value_like(subject);
  const bool alike = subject.type() == value.type() || (subject.is_number() && value.is_number());
  return alike ? compared(subject, operator_, value) : operator_ == "!=";
}

}  // namespace tandem::cli
