#include <algorithm>
#include <nlohmann/json.hpp>

#include "documentstore/codec/defaults.hpp"
#include "documentstore/schema/declaration_json.hpp"
#include "documentstore/schema/inspection.hpp"
#include "documentstore/schema/shape.hpp"
#include "documentstore/types/time_text.hpp"
#include "support/strings.hpp"
#include "tandem/tooling.hpp"

namespace tandem {
namespace detail {
namespace {

constexpr const char* description_key = "x-tandem";
constexpr int description_format = 1;

// Translates types into JSON Schema. Nested structs become references to shared definitions.
class SchemaWriter {
 public:
  using Json = nlohmann::ordered_json;

  Json properties_of(const Type& type) {
    auto properties = Json::object();
    for (const auto& member : type.field_table(type).members) {
      auto schema = schema_of(*member.type);
      // JSON Schema draft 7 ignores keys beside a `$ref`, so the reference is wrapped to let
      // `default` take effect.
      if (schema.contains("$ref")) schema = {{"allOf", Json::array({std::move(schema)})}};
      schema["default"] = Json::parse(encoded_default(type.field_table(type), member));
      properties[member.key] = std::move(schema);
    }
    return properties;
  }

  // Returns the schema definitions of the structs referred to so far, and of the structs nested in
  // those.
  Json definitions() {
    auto out = Json::object();
    while (out.size() < structs_.size()) {
      const auto number = out.size();
      auto properties = properties_of(*structs_[number]);
      out[struct_name(number)] = {{"type", "object"}, {"properties", std::move(properties)}};
    }
    return out;
  }

 private:
  static std::string struct_name(std::size_t number) { return concat("struct", number + 1); }

  static Json fixed_array(const Json& items, std::size_t length) {
    return {{"type", "array"}, {"items", items}, {"minItems", length}, {"maxItems", length}};
  }

  Json map_schema(const Type& type) {
    const auto values = schema_of(*type.element);
    if (is_pair_list(type)) {
      return {{"type", "array"},
              {"uniqueItems", true},
              {"items", fixed_array(Json::array({schema_of(*type.key), values}), 2)}};
    }
    Json schema{{"type", "object"}, {"additionalProperties", values}};
    const auto key = as_stored(*type.key).kind;
    if (key == Kind::enumeration) schema["propertyNames"] = schema_of(*type.key);
    if (key == Kind::integer) schema["propertyNames"] = {{"pattern", "^(0|-?[1-9][0-9]*)$"}};
    return schema;
  }

  Json variant_schema(const Type& type) {
    const auto& tag = type.field_table(type).members.front();
    auto choices = Json::array();
    for (const auto& [name, alternative] : type.alternatives->listed) {
      choices.push_back({{"properties", {{tag.key, {{"const", name}}}}},
                         {"allOf", Json::array({schema_of(*alternative)})}});
    }
    return {{"type", "object"},
            {"required", Json::array({tag.key})},
            {"properties", {{tag.key, schema_of(*tag.type)}}},
            {"oneOf", std::move(choices)}};
  }

  Json schema_of(const Type& type) {
    switch (type.kind) {
      case Kind::boolean:
        return {{"type", "boolean"}};
      case Kind::integer: {
        const auto [least, most] = integer_range(type);
        return {{"type", "integer"}, {"minimum", least}, {"maximum", most}};
      }
      case Kind::real:
        return {{"type", "number"}};
      case Kind::string:
        return {{"type", "string"}};
      case Kind::enumeration: {
        auto names = Json::array();
        for (const auto& each : type.field_table(type).names) names.push_back(each.first);
        return {{"type", "string"}, {"enum", std::move(names)}};
      }
      case Kind::time:
        return {{"type", "string"}, {"format", is_date(type) ? "date" : "date-time"}};
      case Kind::converted: {
        auto schema = schema_of(as_stored(type));
        if (is_converted_from(type, ScalarConversion::Source::date)) schema["format"] = "date";
        if (is_converted_from(type, ScalarConversion::Source::bytes))
          schema["contentEncoding"] = "base64";
        if (is_secret(type)) {
          schema["description"] = "A secret's reference. Never type the value here.";
          schema["pattern"] = "^(secret:[0-9a-f]{32})?$";
        }
        return schema;
      }
      case Kind::optional:
        return {{"anyOf", Json::array({schema_of(*type.element), {{"type", "null"}}})}};
      case Kind::list:
      case Kind::set:
        if (type.length != 0) return fixed_array(schema_of(*type.element), type.length);
        return {{"type", "array"}, {"items", schema_of(*type.element)}};
      case Kind::map:
        return map_schema(type);
      case Kind::tuple: {
        auto parts = Json::array();
        for (const auto& part : type.field_table(type).members)
          parts.push_back(schema_of(*part.type));
        return fixed_array(parts, parts.size());
      }
      case Kind::variant:
        return variant_schema(type);
      case Kind::structure: {
        const auto number =
            static_cast<std::size_t>(std::ranges::find(structs_, &type) - structs_.begin());
        if (number == structs_.size()) structs_.push_back(&type);
        return {{"$ref", "#/definitions/" + struct_name(number)}};
      }
      case Kind::opaque:
        break;
    }
    return Json::object();
  }

  std::vector<const Type*> structs_;
};

// Copies `value` to `out` with each struct's keys in declaration order, and unknown keys last.
void copy_in_order(const Type* declared, const nlohmann::json& value, nlohmann::ordered_json& out) {
  const auto* read_as = declared != nullptr ? type_read_as(*declared, value) : nullptr;
  if (read_as == nullptr || !value.is_structured() || is_pair_list(*read_as)) {
    out = value;
    return;
  }
  const auto& type = *read_as;
  if (value.is_array()) {
    out = nlohmann::ordered_json::array();
    for (const auto& item : value.items()) {
      copy_in_order(type_inside(type, item.key()), item.value(), out.emplace_back());
    }
    return;
  }
  if (!out.is_object()) out = nlohmann::ordered_json::object();
  const std::string tag(tag_key_of(*declared));
  if (!tag.empty()) out[tag] = value.at(tag);
  const FieldTable none;
  const auto& field_table = type.kind == Kind::structure ? type.field_table(type) : none;
  for (const auto& member : field_table.members) {
    const auto given = value.find(member.key);
    if (given != value.end()) copy_in_order(member.type, *given, out[member.key]);
  }
  // The remaining keys are appended directly. ordered_json's operator[] searches linearly, which
  // would be quadratic for a large map.
  auto& entries = out.get_ref<nlohmann::ordered_json::object_t&>();
  for (const auto& item : value.items()) {
    if (field_table.member(item.key()) != nullptr || (!tag.empty() && item.key() == tag)) continue;
    entries.emplace_back(item.key(), nullptr);
    copy_in_order(type.element, item.value(), entries.back().second);
  }
}

}  // namespace
}  // namespace detail

const std::string& CollectionDescription::name() const { return collection_->name(); }

CollectionDescription::Reach CollectionDescription::reach() const {
  const auto reach = collection_->declared().reach;
  if (reach == detail::Reach::project) return Reach::project;
  return reach == detail::Reach::space ? Reach::space : Reach::global;
}

bool CollectionDescription::version_controlled() const {
  return collection_->declared().version_controlled;
}

int CollectionDescription::version() const {
  return static_cast<int>(collection_->envelope().version);
}

std::vector<std::string> CollectionDescription::keys() const {
  const auto& type = collection_->type();
  std::vector<std::string> keys{collection_->envelope().id->key};
  for (const auto& member : type.field_table(type).members) {
    if (&member != collection_->envelope().id) keys.push_back(member.key);
  }
  return keys;
}

std::vector<std::string> CollectionDescription::rules() const {
  std::vector<std::string> texts;
  for (const auto& rule : collection_->declared().rules) texts.push_back(rule.text);
  return texts;
}

nlohmann::ordered_json CollectionDescription::in_declared_order(
    const nlohmann::json& document) const {
  nlohmann::ordered_json out;
  const auto& id = collection_->envelope().id->key;
  if (document.contains(id)) out[id] = nullptr;
  detail::copy_in_order(&collection_->type(), document, out);
  return out;
}

std::vector<Finding> CollectionDescription::check(std::string_view text,
                                                  const SourceLocation& start,
                                                  FileFormat format) const {
  return detail::inspect(*collection_, detail::text::syntax_for(format), text, start, std::nullopt)
      .findings;
}

nlohmann::json CollectionDescription::parse(std::string_view text, const SourceLocation& start,
                                            FileFormat format) const try {
  return nlohmann::json::parse(
      detail::text::syntax_for(format).to_json(text, collection_->shape()));
} catch (const detail::text::Malformed& error) {
  const auto [file, line, column] = detail::located(start, error.position);
  detail::throw_invalid({file}, {line, column}, collection_->showable(error).what());
}

std::string CollectionDescription::json_schema() const {
  using Json = nlohmann::ordered_json;
  // `allowComments` and `allowTrailingCommas` are not standard. Editors built on VS Code's JSON
  // service read them.
  Json out{{"$schema", "http://json-schema.org/draft-07/schema#"},
           {"title", name()},
           {"type", "object"},
           {"allowComments", true},
           {"allowTrailingCommas", true}};
  if (version() != 1) out["required"] = Json::array({detail::version_key});
  detail::SchemaWriter writer;
  auto properties = writer.properties_of(collection_->type());
  properties[collection_->envelope().id->key] = {
      {"type", "string"}, {"description", "The file's name is the id, so this may be left out."}};
  properties[std::string(detail::version_key)] = {{"const", version()}};
  out["properties"] = std::move(properties);
  if (auto definitions = writer.definitions(); !definitions.empty()) {
    out["definitions"] = std::move(definitions);
  }
  out[detail::description_key] = {
      {"format", detail::description_format},
      {"collection", Json::parse(detail::describe_collection(*collection_))}};
  return out.dump(2) + '\n';
}

CollectionDescription CollectionDescription::from_json_schema(std::string_view text,
                                                              const std::string& file) {
  const auto refuse = [&](std::string_view cause) {
    detail::throw_invalid({file}, {},
                          detail::concat(cause, "; write the file again with `tandem schema`"));
  };
  nlohmann::json own;
  try {
    auto schema = nlohmann::json::parse(detail::text::json_syntax.to_json(text));
    if (schema.contains(detail::description_key)) own = std::move(schema[detail::description_key]);
  } catch (const detail::text::Malformed& error) {
    detail::throw_invalid({file}, error.position, error.what());
  }
  if (!own.contains("format") || !own["format"].is_number_integer()) {
    refuse("it has no \"x-tandem\" section");
  }
  if (own["format"] > detail::description_format) {
    throw NewerFormat(file + " was written by a newer Tandem; upgrade Tandem");
  }
  std::shared_ptr<const detail::Collection> collection;
  try {
    collection = std::make_shared<const detail::Collection>(
        detail::declaration_from(own["collection"].dump()));
    for (const auto& reference : collection->declared().references) {
      std::ignore = detail::member_path(collection->type(), reference.field);
    }
  } catch (const NewerFormat& error) {
    throw NewerFormat(detail::concat(file, ": ", error.what()));
  } catch (const Error& error) {
    refuse(error.what());
  }
  return CollectionDescription(std::move(collection));
}

}  // namespace tandem
