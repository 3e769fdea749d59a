#include "cli/fields/schema_path.hpp"

#include <cstddef>
#include <deque>
#include <span>

#include "cli/advice.hpp"
#include "cli/output.hpp"

namespace tandem::cli {
namespace {

/// Follows a path through the JSON Schema that CollectionDescription writes.
class SchemaWalk {
 public:
  SchemaWalk(const FieldPath& path, const nlohmann::json& schema)
      : path_(&path), schema_(&schema), type_(&schema) {}

  SchemaPath run() && {
    for (; step_ < path_->size(); ++step_) {
      const auto& step = (*path_)[step_];
      const bool any = step.kind == PathStep::Kind::any_element;
      if (is_optional() && any) {
        enter_optional();
        continue;
      }
      while (is_optional()) enter_optional();
      result_.is_tag = type_->contains("oneOf") && type_->at("properties").contains(step.key);
      // A query sees a map that is stored as pairs as a map, and the JSON shows an array.
      if (type_->contains("uniqueItems") || (is_tuple() && any)) result_.queryable = false;
      if (!is_untyped()) move_to(any ? element_type() : type_under(step.key));
      result_.in_query.push_back(step);
      result_.in_json.push_back(step);
    }
    while (is_optional()) move_to(type_->at("anyOf").front());
    if (is_untyped() || is_tuple()) result_.queryable = false;
    result_.is_secret = type_->value("pattern", "").starts_with("^(secret:");
    return std::move(result_);
  }

 private:
  [[nodiscard]] bool is_optional() const { return type_->contains("anyOf"); }
  [[nodiscard]] bool is_untyped() const { return !type_->contains("type"); }
  [[nodiscard]] bool is_tuple() const {
    return type_->contains("items") && type_->at("items").is_array();
  }

  [[nodiscard]] const nlohmann::json& resolved(const nlohmann::json& type) const {
    const auto& inner = type.contains("allOf") ? type.at("allOf").front() : type;
    if (!inner.contains("$ref")) return inner;
    return schema_->at(nlohmann::json::json_pointer(inner.value("$ref", "").substr(1)));
  }
  void move_to(const nlohmann::json& type) { type_ = &resolved(type); }

  /// The members of all of a variant's alternatives. One that has several types is left untyped.
  const nlohmann::json& members_of_alternatives() {
    auto& members = made_types_.emplace_back(type_->at("properties"));
    for (const auto& alternative : type_->at("oneOf")) {
      for (const auto& member : resolved(alternative).at("properties").items()) {
        members[member.key()] = members.contains(member.key()) ? untyped_ : member.value();
      }
    }
    return members;
  }

  /// A query can look inside one alternative, so it can follow a key that only one has.
  void enter_alternative_with(const std::string& key) {
    std::size_t found = 0;
    for (const auto& alternative : type_->at("oneOf")) {
      if (!resolved(alternative).at("properties").contains(key)) continue;
      ++found;
      result_.in_query.push_back({.key = alternative.at("properties").front().at("const")});
      result_.in_query.push_back({PathStep::Kind::any_element});
    }
    if (found != 1) result_.queryable = false;
  }

  void enter_optional() {
    move_to(type_->at("anyOf").front());
    result_.in_query.push_back({PathStep::Kind::any_element});
  }

  [[nodiscard]] std::string parent() const { return path_text(std::span(*path_).first(step_)); }

  [[nodiscard]] const nlohmann::json& element_type() const {
    if (is_tuple()) return untyped_;
    for (const auto* key : {"items", "additionalProperties"}) {
      if (type_->contains(key)) return type_->at(key);
    }
    throw UsageError(parent() + " is no array, map or optional; leave out the [] after it");
  }

  const nlohmann::json& type_under(const std::string& key) {
    if (type_->contains("oneOf") && !result_.is_tag) {
      enter_alternative_with(key);
      return member_type(members_of_alternatives(), key);
    }
    if (const auto index = array_index(key);
        is_tuple() && index && *index < type_->at("items").size()) {
      return type_->at("items")[*index];
    }
    if (type_->contains("properties")) return member_type(type_->at("properties"), key);
    if (type_->contains("items") && !array_index(key)) {
      throw UsageError(parent() + " is an array; follow it with [] for any element, as in '" +
                       parent() + "[]." + path_text(std::span(*path_).subspan(step_)) + '\'');
    }
    if (!type_->contains("items") && !type_->contains("additionalProperties")) {
      throw UsageError(parent() + " has no fields inside it" + advice_on_dots(*path_, step_ - 1));
    }
    result_.queryable = false;
    return element_type();
  }

  [[nodiscard]] const nlohmann::json& member_type(const nlohmann::json& members,
                                                  const std::string& key) const {
    const bool found = members.contains(key) && !members.at(key).contains("const");
    if (const auto meant = path_to_dotted_key(members, *path_, step_)) {
      const auto advice = "for the field " + quoted_text((*meant)[step_].key) + ", write '" +
                          path_text(*meant) + '\'';
      if (!found) throw UsageError("there is no field " + quoted_text(key) + "; " + advice);
      warn(advice);
    }
    if (found) return members.at(key);
    std::string keys;
    for (const auto& member : members.items()) {
      // Leave `$version` out of the list of fields. It is the only property with a `const` value.
      if (member.value().contains("const")) continue;
      keys += (keys.empty() ? "" : ", ") + path_text(FieldPath{{.key = member.key()}});
    }
    throw UsageError("there is no field " + quoted_text(key) + "; the fields are " + keys);
  }

  const FieldPath* path_;
  const nlohmann::json* schema_;
  const nlohmann::json* type_;
  const nlohmann::json untyped_ = nlohmann::json::object();
  std::deque<nlohmann::json> made_types_;
  std::size_t step_ = 0;
  SchemaPath result_;
};

}  // namespace

SchemaPath resolve_path(const FieldPath& path, const nlohmann::json& schema) {
  return SchemaWalk(path, schema).run();
}

AnyField single_field(std::string_view text, const nlohmann::json& schema,
                      const std::string& option, const std::string& verb) {
  const auto resolved = resolve_path(parse_path(text, Brackets::any_element), schema);
  const auto& path = resolved.in_query;
  if (!resolved.queryable ||
      std::ranges::count(path, PathStep::Kind::any_element, &PathStep::kind) != 0) {
    throw UsageError("cannot " + verb + ' ' + std::string(text) + "; " + option +
                     " takes a field of the document, or of a struct that it always has");
  }
  auto found = top_field(path.front().key);
  for (std::size_t step = 1; step < path.size(); ++step) found = found[path[step].key];
  return found;
}

AnyField top_field(const std::string& key) {
  std::string escaped;
  for (const char c : key) escaped += c == '.' ? "\\." : std::string(1, c);
  return field(escaped);
}

}  // namespace tandem::cli
