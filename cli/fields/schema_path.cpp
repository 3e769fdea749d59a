#include "cli/fields/schema_path.hpp"

#include <cstddef>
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
      if (!is_untyped()) move_to(any ? element_type() : type_under(step.key));
      result_.in_query.push_back(step);
      result_.in_json.push_back(step);
    }
    while (is_optional()) move_to(type_->at("anyOf").front());
    if (is_untyped()) result_.queryable = false;
    return std::move(result_);
  }

 private:
  [[nodiscard]] bool is_optional() const { return type_->contains("anyOf"); }
  [[nodiscard]] bool is_untyped() const { return !type_->contains("type"); }

  void move_to(const nlohmann::json& type) {
    type_ = type.contains("allOf") ? &type.at("allOf").front() : &type;
    if (!type_->contains("$ref")) return;
    type_ = &schema_->at(nlohmann::json::json_pointer(type_->value("$ref", "").substr(1)));
  }

  void enter_optional() {
    move_to(type_->at("anyOf").front());
    result_.in_query.push_back({PathStep::Kind::any_element});
  }

  [[nodiscard]] std::string parent() const { return path_text(std::span(*path_).first(step_)); }

  [[nodiscard]] const nlohmann::json& element_type() const {
    for (const auto* key : {"items", "additionalProperties"}) {
      if (type_->contains(key)) return type_->at(key);
    }
    throw UsageError(parent() + " is no array, map or optional; leave out the [] after it");
  }

  const nlohmann::json& type_under(const std::string& key) {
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
  std::size_t step_ = 0;
  SchemaPath result_;
};

}  // namespace

SchemaPath resolve_path(const FieldPath& path, const nlohmann::json& schema) {
  return SchemaWalk(path, schema).run();
}

AnyField top_field(const std::string& key) {
  std::string escaped;
  for (const char c : key) escaped += c == '.' ? "\\." : std::string(1, c);
  return field(escaped);
}

}  // namespace tandem::cli
