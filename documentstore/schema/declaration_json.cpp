#include "documentstore/schema/declaration_json.hpp"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "documentstore/codec/defaults.hpp"
#include "documentstore/codec/secret_members.hpp"
#include "documentstore/schema/runtime_types.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

// Release 0.1 refuses a description that has a kind it does not know, and its nodes may share the
// database. So a newer kind is written as "json", and what else there is to say goes under new
// keys.
std::string_view kind_word(const Type& type) {
  switch (type.kind) {
    case Kind::boolean:
      return "boolean";
    case Kind::integer:
      return "integer";
    case Kind::real:
      return "real";
    case Kind::string:
      return "string";
    case Kind::enumeration:
      return "enum";
    case Kind::time:
      return "time";
    case Kind::optional:
      return "optional";
    case Kind::list:
      return "list";
    case Kind::set:
      return "set";
    case Kind::map:
      return is_pair_list(type) ? "json" : "map";
    case Kind::structure:
      return "struct";
    default:
      return "json";
  }
}

constexpr std::array<std::string_view, 3> reach_words{"project", "space", "global"};
constexpr const char* publishing_key = "publishes_values";

// Describes a type as JSON. A struct is written as its index in `structs`, and is appended to that
// list when first met.
nlohmann::json describe_type(const Type& declared, std::vector<const Type*>& structs) {
  const auto& type = as_stored(declared);
  nlohmann::json shape{{"kind", kind_word(type)}};
  if (is_converted_from(declared, ScalarConversion::Source::date)) shape["format"] = "date";
  if (is_converted_from(declared, ScalarConversion::Source::bytes)) shape["format"] = "base64";
  if (is_secret(declared)) shape["format"] = "secret";
  if (type.kind == Kind::integer || type.kind == Kind::enumeration || type.kind == Kind::time) {
    shape["bits"] = type.size * 8;
    shape["signed"] = type.is_signed;
  }
  if (type.kind == Kind::real && type.size == sizeof(float)) shape["bits"] = type.size * 8;
  if (type.kind == Kind::enumeration) shape["names"] = type.field_table(type).names;
  if (type.kind == Kind::time) shape["tick_nanoseconds"] = type.tick_nanoseconds;
  if (type.unit != TimeUnit()) shape["unit"] = {type.unit.numerator, type.unit.denominator};
  if (type.length != 0) shape["length"] = type.length;
  if (type.nlohmann_spelling) shape["nlohmann_spelling"] = true;
  if (type.key != nullptr && (type.key->kind != Kind::string || is_pair_list(type))) {
    shape["keys"] = describe_type(*type.key, structs);
  }
  if (type.element != nullptr) shape["of"] = describe_type(*type.element, structs);
  if (type.kind == Kind::tuple) {
    for (const auto& part : type.field_table(type).members) {
      shape["parts"].push_back(describe_type(*part.type, structs));
    }
  }
  if (type.kind == Kind::variant) {
    shape["tag"] = type.alternatives->tag_key;
    for (const auto& [tag, alternative] : type.alternatives->listed) {
      shape["alternatives"].push_back(
          {{"tag", tag}, {"type", describe_type(*alternative, structs)}});
    }
  }
  if (type.kind == Kind::structure) {
    const auto table = [](const Type* each) { return &each->field_table(*each); };
    if (std::ranges::count(structs, table(&type), table) == 0) structs.push_back(&type);
    shape["struct"] = std::ranges::find(structs, table(&type), table) - structs.begin();
  }
  return shape;
}

// Whether `json` decodes to the same value as `object`.
bool is_text_of(const Type& type, const void* object, const std::string& json) try {
  const auto read = decode(type, json);
  const bool comparable = equal(type, read.get(), decode(type, json).get());
  return comparable ? equal(type, read.get(), object)
                    : !texts_always_differ(type, read.get(), object);
} catch (const Fault&) {
  return false;
}

nlohmann::json default_of(const FieldTable& field_table, const Member& member,
                          const nlohmann::json& recorded,
                          const nlohmann::json::json_pointer& place) {
  if (!secrets_in(*member.type, member.in(field_table.prototype)).empty())
    throw Fault("has a secret that is set, but a value belongs to one project; leave it unset");
  auto now = nlohmann::json::parse(encoded_default(field_table, member));
  if (!recorded.contains(place) || recorded[place] == now || !holds_own_json(*member.type)) {
    return now;
  }
  const auto& earlier = recorded[place];
  return is_text_of(*member.type, member.in(field_table.prototype), earlier.dump()) ? earlier : now;
}

nlohmann::json structs_of(const Collection& collection, std::string_view recorded_text) {
  const auto recorded = collection.envelope().has_own_json
                            ? nlohmann::json::parse(recorded_text, nullptr, false)
                            : nlohmann::json();
  auto out = nlohmann::json::array();
  std::vector<const Type*> structs{&collection.type()};
  while (out.size() < structs.size()) {
    const auto& type = *structs[out.size()];
    auto fields = nlohmann::json::array();
    for (const auto& member : type.field_table(type).members) {
      try {
        const nlohmann::json::json_pointer place(
            concat("/structs/", out.size(), '/', fields.size(), "/default"));
        const auto value = default_of(type.field_table(type), member, recorded, place);
        fields.push_back({{"key", member.key},
                          {"type", describe_type(*member.type, structs)},
                          {"default", value}});
        if (member.identifies) fields.back()["identifies"] = true;
      } catch (const Fault& fault) {
        throw UsageError(concat("the collection ", quote(collection.name()), ": the default of ",
                                quote(member.key), ' ', fault.what()));
      }
    }
    out.push_back(std::move(fields));
  }
  return out;
}

}  // namespace

std::string describe_collection(const Collection& collection, std::string_view recorded) {
  const auto& declared = collection.declared();
  nlohmann::json out{{"name", declared.name},
                     {"version", collection.envelope().version},
                     {"reach", reach_words.at(static_cast<std::size_t>(declared.reach))},
                     {"version_controlled", declared.version_controlled},
                     {"sharded", declared.sharded},
                     {"id", declared.id_key},
                     {"structs", structs_of(collection, recorded)}};
  for (const auto* list : {"indexes", "references", "rules"}) out[list] = nlohmann::json::array();
  for (const auto& index : declared.indexes) {
    out["indexes"].push_back({{"keys", index.keys}, {"unique", index.unique}});
  }
  for (const auto& reference : declared.references) {
    out["references"].push_back({{"field", reference.field}, {"target", reference.target}});
  }
  for (const auto& rule : declared.rules) out["rules"].push_back(rule.text);
  if (declared.publishes_values) out[publishing_key] = true;
  if (declared.history) {
    out["history"]["versions"] = declared.history->versions;
    if (declared.history->age) out["history"]["seconds"] = declared.history->age->count();
  }
  return out.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

bool publishes_values(std::string_view description) {
  return description.find(publishing_key) != std::string_view::npos &&
         nlohmann::json::parse(description, nullptr, false).contains(publishing_key);
}

Declaration declaration_from(std::string_view description) try {
  const auto in = nlohmann::json::parse(description);
  auto types = std::make_shared<const RuntimeTypes>(in.at("structs"));
  Declaration out(in.at("name"), types->document(), typeid(RuntimeTypes), in.at("id"));
  out.keeps_type_alive = std::move(types);
  const auto* reach = std::ranges::find(reach_words, in.at("reach").get<std::string>());
  if (reach == reach_words.end()) throw NewerFormat("a collection has an unknown reach");
  out.reach = static_cast<Reach>(reach - reach_words.begin());
  out.version_controlled = in.at("version_controlled");
  out.sharded = in.at("sharded");
  out.publishes_values = in.contains(publishing_key);
  for (const auto& index : in.at("indexes")) {
    out.indexes.push_back({index.at("keys"), index.at("unique")});
  }
  for (const auto& reference : in.at("references")) {
    out.references.push_back({reference.at("field"), reference.at("target")});
  }
  for (const auto& rule : in.at("rules")) {
    out.rules.push_back({rule, [](const void* /*document*/) { return true; }});
  }
  constexpr int most_versions = 100'000;
  if (in.at("version") > most_versions) {
    throw InvalidDocument("a collection's description is damaged: its version is out of range");
  }
  for (int version = 2; version <= in.at("version").get<int>(); ++version) {
    out.migrations.push_back({version, nullptr});
  }
  if (const auto history = in.find("history"); history != in.end()) {
    out.history = Retention{.versions = history->at("versions")};
    if (history->contains("seconds")) {
      out.history->age = std::chrono::seconds(history->at("seconds").get<std::int64_t>());
    }
  }
  return out;
} catch (const nlohmann::json::exception& error) {
  throw InvalidDocument(concat("a collection's description is damaged: ", error.what()));
} catch (const Fault& fault) {
  throw InvalidDocument(concat("a collection's description is damaged: a default ", fault.what()));
}

}  // namespace tandem::detail
