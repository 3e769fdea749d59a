#include "cli/fields/assignment.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <string_view>
#include <utility>

#include "cli/advice.hpp"
#include "cli/fields/schema_path.hpp"
#include "cli/output.hpp"

namespace tandem::cli {
namespace {

/// The index of the first step of the path, from `first` on, that is missing from the JSON. Returns
/// the path's size if every step is present.
std::size_t first_absent(const nlohmann::json& from, const FieldPath& path, std::size_t first) {
  for (const auto* value = &from; first < path.size(); ++first) {
    value = value_under(*value, path[first].key);
    if (value == nullptr) break;
  }
  return first;
}

/// Serializes the document, writing the text `literal` instead of the value at `place`.
std::string dump_with(const nlohmann::json& document, nlohmann::json& place,
                      const std::string& literal) {
  auto value = std::exchange(place, 0);
  auto text = document.dump();
  place = 1;
  const auto other = document.dump();
  place = std::move(value);
  const auto at = std::ranges::mismatch(text, other).in1;
  return text.replace(at, at + 1, literal);
}

bool names_a_tag(const FieldPath& path, const CollectionDescription& collection) try {
  return path.size() > 1 &&
         resolve_path(path, nlohmann::json::parse(collection.json_schema())).is_tag;
} catch (const UsageError&) {
  // Setting the field gives a better message.
  return false;
}

}  // namespace

Assignment::Assignment(const std::string& text) {
  const auto equals = path_end(text, std::array<std::string_view, 1>{"="});
  if (Json::parse(quoted_text(text)) != text) {
    throw UsageError("--set takes UTF-8, and " + quoted_text(text) + " is not");
  }
  if (equals != text.size()) path_ = parse_path(text.substr(0, equals), Brackets::part_of_key);
  if (path_.empty() || path_.front().key.starts_with('$')) {
    throw UsageError("--set takes FIELD=VALUE, not " + quoted_text(text));
  }
  value_ = text.substr(equals + 1);
  if (is_in_other_quotes(value_)) {
    warn("in --set " + text + ", the quotes are taken literally, as part of the value");
  }
}

/// Throws UsageError if this step of the path would add a new key beside an existing key that the
/// user probably meant, such as `a` beside `a.b`.
void Assignment::check_key(const nlohmann::json& object, std::size_t step) const {
  const bool exists = first_absent(object, path_, step) == path_.size();
  if (const auto meant = path_to_dotted_key(object, path_, step)) {
    const auto advice = "to set that one, write --set '" + path_text(*meant) + "=VALUE'";
    const auto key = quoted_text((*meant)[step].key);
    if (exists) return warn("there is also a key " + key + "; " + advice);
    auto nested = path_;
    nested[step].kind = PathStep::Kind::quoted_key;
    throw UsageError("--set " + path_text(path_) + " would write beside the key " + key + "; " +
                     advice + ", and for nested keys, '" + path_text(nested) + "=VALUE'");
  }
  const auto& [kind, key] = path_[step];
  const auto bracket = key.find('[');
  if (kind != PathStep::Kind::bare_key || bracket == std::string::npos || object.contains(key)) {
    return;
  }
  const auto* before = value_under(object, key.substr(0, bracket));
  if (before != nullptr && (before->is_structured() || before->is_null())) {
    throw UsageError("--set would add the key " + quoted_text(key) + " beside " +
                     quoted_text(key.substr(0, bracket)) +
                     "; write a dot before each key or index, as in steps.0.timeout");
  }
}

/// The value that the path names, which is created if it is missing. An index one past the end of
/// an array adds an element.
nlohmann::json& Assignment::place_in(nlohmann::json& document) const {
  auto* value = &document;
  for (std::size_t step = 0; step < path_.size(); ++step) {
    const auto parent = path_text(std::span(path_).first(step));
    if (value->is_array()) {
      const auto index = array_index(path_[step].key);
      if (!index || *index > value->size()) {
        throw UsageError(parent + " is an array; follow it with an index from 0 to " +
                         std::to_string(value->size()) + ", where the last adds an element");
      }
      value = &(*value)[*index];
    } else if (value->is_object() || value->is_null()) {
      check_key(*value, step);
      value = &(*value)[path_[step].key];
    } else {
      throw UsageError(parent + " has no fields inside it" + advice_on_dots(path_, step - 1));
    }
  }
  return *value;
}

/// If the assignment gives a variant another tag, removes the members of its old alternative.
void Assignment::drop_old_alternative(nlohmann::json& document,
                                      const CollectionDescription& collection) const {
  if (first_absent(document, path_, 0) != path_.size()) return;
  auto* variant = &document;
  for (const auto& step : std::span(path_).first(path_.size() - 1)) {
    variant = variant->is_array() ? &variant->at(*array_index(step.key)) : &variant->at(step.key);
  }
  const auto tag = *value_under(*variant, path_.back().key);
  if (!tag.is_string() || tag == value_ || tag.dump() == value_) return;
  if (names_a_tag(path_, collection)) *variant = {{path_.back().key, tag}};
}

void Assignment::apply(nlohmann::json& document, const CollectionDescription& collection) const {
  drop_old_alternative(document, collection);
  const auto known = collection.check(document.dump(), {});
  const auto added = first_absent(document, path_, 0);
  auto& place = place_in(document);
  const auto new_fault = [&](const std::string& text) -> std::string {
    for (const auto& finding : collection.check(text, {})) {
      if (std::ranges::count(known, finding.message, &Finding::message) == 0)
        return finding.message;
    }
    return {};
  };
  std::string first_fault;
  if (auto value = nlohmann::json::parse(value_, nullptr, false); !value.is_discarded()) {
    place = std::move(value);
    first_fault = new_fault(document.dump());
    if (first_fault.empty()) {
      // Parsing rounds a huge number and drops a repeated key, which would hide those errors. So
      // the value is also checked exactly as the user typed it.
      const auto lost = new_fault(dump_with(document, place, value_));
      if (lost.empty()) return;
      throw InvalidDocument(lost);
    }
  }
  place = value_;
  const auto fault_as_text = new_fault(document.dump());
  if (fault_as_text.empty()) return;
  if (first_fault.empty()) first_fault = fault_as_text;
  throw InvalidDocument(first_fault + advice_on_dots(path_, added));
}

}  // namespace tandem::cli
