#include "documentstore/schema/runtime_types.hpp"

#include <ranges>
#include <set>

#include "documentstore/codec/codec.hpp"
#include "documentstore/codec/defaults.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

/// A list, set or map: its keys and elements in the order in which they were added.
struct Boxes {
  std::vector<std::pair<Value, Value>> entries;
  /// The JSON of each key of a map, or of each element of a set, which keeps duplicates out.
  std::set<std::string> taken;
};

struct BoxedVariant {
  std::size_t index = Alternatives::none;
  Value value;
};

constexpr Container boxed_optional{
    .size = [](const void* self) -> std::size_t {
      return *static_cast<const Value*>(self) ? 1 : 0;
    },
    .reset =
        [](const Type& type, void* self, std::size_t count) {
          return (*static_cast<Value*>(self) = count == 0 ? Value() : Value(*type.element)).get();
        },
    .data = [](const void* self) { return static_cast<const Value*>(self)->get(); },
};

void add_box(const Type& type, void* self, void* key, void* element) {
  auto& [entries, taken] = *static_cast<Boxes*>(self);
  if (type.kind != Kind::list) {
    auto json = key != nullptr ? encode(*type.key, key) : encode(*type.element, element);
    if (!taken.insert(std::move(json)).second) return;
  }
  entries.emplace_back(key != nullptr ? moved_value(*type.key, key) : Value(),
                       moved_value(*type.element, element));
}

template <bool is_unordered>
constexpr Container boxed{
    .size = [](const void* self) { return static_cast<const Boxes*>(self)->entries.size(); },
    .reset = [](const Type&, void* self, std::size_t) -> void* {
      *static_cast<Boxes*>(self) = {};
      return nullptr;
    },
    .list =
        [](const void* self, Element* out) {
          for (const auto& [key, element] : static_cast<const Boxes*>(self)->entries) {
            *out++ = {key.get(), element.get()};
          }
        },
    .add = add_box,
    .is_unordered = is_unordered,
};

constexpr Alternatives boxed_variant{
    .tag_key = {},
    .listed = {},
    .index = [](const void* self) { return static_cast<const BoxedVariant*>(self)->index; },
    .get = [](const void* self) { return static_cast<const BoxedVariant*>(self)->value.get(); },
    .emplace =
        [](const Type& type, void* self, std::size_t index) {
          *static_cast<BoxedVariant*>(self) = {index,
                                               Value(*type.alternatives->listed[index].type)};
        },
};

template <class Held>
Type boxed_type(Kind kind) {
  return {.kind = kind,
          .size = sizeof(Held),
          .alignment = alignof(Held),
          .lifecycle = lifecycle_of<Held, Constructors::move>};
}

template <class Held>
Type container_type(Kind kind, const Type& element, const Container& container) {
  auto type = boxed_type<Held>(kind);
  type.element = &element;
  type.container = &container;
  return type;
}

[[noreturn]] void refuse_description(std::string_view cause) {
  throw InvalidDocument(concat("a collection's description is damaged: ", cause));
}

Type integer_like(Kind kind, const nlohmann::json& shape) {
  const int bits = shape.value("bits", 64);
  Type type = bits == 8    ? type_of<std::int8_t>
              : bits == 16 ? type_of<std::int16_t>
              : bits == 32 ? type_of<std::int32_t>
                           : type_of<std::int64_t>;
  type.kind = kind;
  type.is_signed = shape.value("signed", true);
  type.tick_nanoseconds = shape.value("tick_nanoseconds", std::int64_t{0});
  constexpr std::int64_t second = 1'000'000'000;
  const auto tick = type.tick_nanoseconds;
  if (kind == Kind::time && (tick <= 0 || (second % tick != 0 && tick % second != 0))) {
    refuse_description("a time has no valid precision");
  }
  return type;
}

}  // namespace

RuntimeTypes::OwnedType& RuntimeTypes::owned(const Type& type) {
  return const_cast<OwnedType&>(static_cast<const OwnedType&>(type));
}

RuntimeTypes::RuntimeTypes(const nlohmann::json& structs) {
  if (!structs.is_array() || structs.empty()) refuse_description("it has no fields");
  for (const auto& fields : structs) {
    auto& type = add_type_with_members(Kind::structure);
    type.owner = this;
    type.fields = &fields;
  }
  for (std::size_t i = 0; i < structs.size(); ++i) lay_out(types_[i]);
  for (auto& type : types_) {
    if (type.kind == Kind::tuple) lay_out(type);
    if (type.kind == Kind::variant) type.table = variant_table(type);
  }
  for (std::size_t i = 0; i < structs.size(); ++i) make_defaults(types_[i]);
}

// Destroying a prototype uses the Types of the values in it, so every prototype is destroyed before
// any Type is.
RuntimeTypes::~RuntimeTypes() {
  for (auto* type : std::views::reverse(finished_)) type->prototype = Value();
}

const Type& RuntimeTypes::make(const nlohmann::json& shape) {
  const std::string kind = shape.at("kind");
  if (kind == "boolean") return type_of<bool>;
  if (kind == "string") {
    const auto format = shape.value("format", "");
    if (format == "date") return type_of<std::chrono::year_month_day>;
    if (format == "secret") return type_of<Secret>;
    return format == "base64" ? type_of<std::vector<std::byte>> : type_of<std::string>;
  }
  if (shape.contains("parts")) return make_tuple(shape.at("parts"));
  if (shape.contains("alternatives")) return make_variant(shape);
  if (kind == "json" && !shape.contains("keys")) return type_of<nlohmann::json>;
  if (kind == "struct") {
    const std::size_t number = shape.at("struct");
    if (number >= types_.size() || types_[number].owner == nullptr) {
      refuse_description("a field is of a struct that is not listed");
    }
    return types_[number];
  }
  auto& type = types_.emplace_back();
  Type& plain = type;
  if (kind == "real") {
    plain = shape.value("bits", 64) == 32 ? type_of<float> : type_of<double>;
  } else if (kind == "integer" || kind == "time") {
    plain = integer_like(kind == "time" ? Kind::time : Kind::integer, shape);
  } else if (kind == "enum") {
    plain = integer_like(Kind::enumeration, shape);
    shape.at("names").get_to(type.table.names);
    type.field_table = types_.front().field_table;
  } else if (kind == "optional") {
    plain = container_type<Value>(Kind::optional, make(shape.at("of")), boxed_optional);
  } else if (kind == "list") {
    plain = container_type<Boxes>(Kind::list, make(shape.at("of")), boxed<false>);
    plain.length = shape.value("length", std::size_t{0});
  } else if (kind == "set") {
    plain = container_type<Boxes>(Kind::set, make(shape.at("of")), boxed<true>);
  } else if (kind == "map" || kind == "json") {
    plain = container_type<Boxes>(Kind::map, make(shape.at("of")), boxed<true>);
    plain.key = shape.contains("keys") ? &make(shape.at("keys")) : &type_of<std::string>;
    const auto key = as_stored(*plain.key).kind;
    if (key != Kind::string && key != Kind::integer && key != Kind::enumeration) {
      refuse_description("a map's key is no text, integer or enum");
    }
  } else {
    throw NewerFormat(concat("a field is of the unknown kind ", quote(kind), "; upgrade Tandem"));
  }
  plain.nlohmann_spelling = shape.value("nlohmann_spelling", false);
  // The program's order may come from a comparator of its own, so the stored order is kept.
  if (plain.nlohmann_spelling && plain.container == &boxed<true>) plain.container = &boxed<false>;
  if (const auto unit = shape.find("unit"); unit != shape.end()) {
    plain.unit = {unit->at(0), unit->at(1)};
    if (plain.unit.numerator <= 0 || plain.unit.denominator <= 0) {
      refuse_description("a duration has no valid unit");
    }
  }
  if (plain.kind == Kind::optional && plain.element->kind == Kind::optional) {
    refuse_description("an optional holds an optional");
  }
  return type;
}

RuntimeTypes::OwnedType& RuntimeTypes::add_type_with_members(Kind kind) {
  auto& type = types_.emplace_back();
  type.kind = kind;
  type.lifecycle = struct_lifecycle;
  type.field_table = [](const Type& self) -> const FieldTable& { return owned(self).table; };
  return type;
}

const Type& RuntimeTypes::make_tuple(const nlohmann::json& parts) {
  auto& type = add_type_with_members(Kind::tuple);
  for (const auto& part : parts) type.table.add_position(make(part), 0);
  return type;
}

const Type& RuntimeTypes::make_variant(const nlohmann::json& shape) {
  auto& type = types_.emplace_back();
  static_cast<Type&>(type) = boxed_type<BoxedVariant>(Kind::variant);
  type.field_table = types_.front().field_table;
  type.operations = boxed_variant;
  type.operations.tag_key = type.words.emplace_back(shape.at("tag").get<std::string>());
  for (const auto& each : shape.at("alternatives")) {
    const auto& tag = type.words.emplace_back(each.at("tag").get<std::string>());
    type.listed.push_back({tag.c_str(), &make(each.at("type"))});
    if (type.listed.back().type->kind != Kind::structure)
      refuse_description("an alternative is no struct");
  }
  type.operations.listed = type.listed;
  type.alternatives = &type.operations;
  return type;
}

void RuntimeTypes::lay_out(OwnedType& type) {
  constexpr auto unfinished = static_cast<std::size_t>(-1);
  if (type.size == unfinished) refuse_description("a struct holds itself");
  if (type.alignment != 0) return;
  type.size = unfinished;
  type.alignment = alignof(std::int64_t);
  if (type.kind == Kind::structure) {
    for (const auto& field : *type.fields) {
      type.table.add(field.at("key"), make(field.at("type")), 0);
      type.table.members.back().identifies = field.value("identifies", false);
    }
  }
  std::size_t offset = 0;
  for (auto& member : type.table.members) {
    if (has_members(*member.type)) lay_out(owned(*member.type));
    member.offset = offset;
    offset += (member.type->size + type.alignment - 1) / type.alignment * type.alignment;
  }
  type.size = offset;
}

void RuntimeTypes::make_defaults(OwnedType& type) {
  const auto* fields = std::exchange(type.fields, nullptr);
  if (fields == nullptr) return;
  Value prototype(type);
  for (std::size_t i = 0; i < fields->size(); ++i) {
    const auto& member = type.table.members[i];
    auto value = decode(*member.type, (*fields)[i].at("default").dump());
    move_into(*member.type, member.in(prototype.get()), value.get());
  }
  type.prototype = std::move(prototype);
  type.table.prototype = type.prototype.get();
  mark_overridden_defaults(type.table);
  finished_.push_back(&type);
}

void RuntimeTypes::struct_lifecycle(LifecycleStep step, const Type& type, void* self, void* from) {
  auto& structure = owned(type);
  const bool constructs = step == LifecycleStep::construct;
  if (constructs && structure.fields != nullptr) structure.owner->make_defaults(structure);
  for (const auto& member : structure.table.members) {
    member.type->lifecycle(step, *member.type, member.in(self),
                           from != nullptr ? member.in(from) : nullptr);
  }
  if (constructs && structure.prototype) copy_into(type, self, structure.prototype.get());
}

}  // namespace tandem::detail
