#include "documentstore/schema/runtime_types.hpp"

#include <map>
#include <ranges>

#include "documentstore/codec/codec.hpp"
#include "documentstore/codec/defaults.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

using BoxedList = std::vector<Value>;
using BoxedMap = std::map<std::string, Value, std::less<>>;

constexpr Container boxed_optional{
    .size = [](const void* self) -> std::size_t {
      return *static_cast<const Value*>(self) ? 1 : 0;
    },
    .reset =
        [](const Type& type, void* self, std::size_t count) {
          *static_cast<Value*>(self) = count == 0 ? Value() : Value(*type.element);
        },
    .data = [](const void* self) { return static_cast<const Value*>(self)->get(); },
    .list = nullptr,
    .add = nullptr,
};

template <class Boxes>
constexpr Container boxed{
    .size = [](const void* self) { return static_cast<const Boxes*>(self)->size(); },
    .reset = [](const Type&, void* self, std::size_t) { static_cast<Boxes*>(self)->clear(); },
    .data = nullptr,
    .list =
        [](const void* self, std::vector<Element>& out) {
          for (const auto& box : *static_cast<const Boxes*>(self)) {
            if constexpr (std::same_as<Boxes, BoxedMap>) {
              out.push_back({box.first, box.second.get()});
            } else {
              out.push_back({{}, box.get()});
            }
          }
        },
    .add =
        [](const Type& type, void* self, std::string_view key, void* element) {
          auto box = Value::moved_from(*type.element, element);
          if constexpr (std::same_as<Boxes, BoxedMap>) {
            // A run-time set is a map keyed by each element's JSON, which removes duplicates.
            auto name =
                type.kind == Kind::set ? encode(*type.element, box.get()) : std::string(key);
            static_cast<Boxes*>(self)->emplace(std::move(name), std::move(box));
          } else {
            static_cast<Boxes*>(self)->push_back(std::move(box));
          }
        },
};

template <class Held>
Type container_type(Kind kind, const Type& element, const Container& container) {
  return {.kind = kind,
          .size = sizeof(Held),
          .alignment = alignof(Held),
          .lifecycle = lifecycle_of<Held>,
          .element = &element,
          .container = &container};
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
    auto& type = types_.emplace_back();
    type.kind = Kind::structure;
    type.lifecycle = struct_lifecycle;
    type.field_table = [](const Type& self) -> const FieldTable& { return owned(self).table; };
    type.owner = this;
    type.fields = &fields;
  }
  for (std::size_t i = 0; i < structs.size(); ++i) lay_out(types_[i]);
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
  if (kind == "real") return type_of<double>;
  if (kind == "string") return type_of<std::string>;
  if (kind == "json") return type_of<nlohmann::json>;
  if (kind == "struct") {
    const std::size_t number = shape.at("struct");
    if (number >= types_.size() || types_[number].owner == nullptr) {
      refuse_description("a field is of a struct that is not listed");
    }
    return types_[number];
  }
  auto& type = types_.emplace_back();
  Type& plain = type;
  if (kind == "integer" || kind == "time") {
    plain = integer_like(kind == "time" ? Kind::time : Kind::integer, shape);
  } else if (kind == "enum") {
    plain = integer_like(Kind::enumeration, shape);
    shape.at("names").get_to(type.table.names);
    type.field_table = types_.front().field_table;
  } else if (kind == "optional") {
    plain = container_type<Value>(Kind::optional, make(shape.at("of")), boxed_optional);
  } else if (kind == "list") {
    plain = container_type<BoxedList>(Kind::list, make(shape.at("of")), boxed<BoxedList>);
  } else if (kind == "set" || kind == "map") {
    plain = container_type<BoxedMap>(kind == "set" ? Kind::set : Kind::map, make(shape.at("of")),
                                     boxed<BoxedMap>);
  } else {
    throw NewerFormat(concat("a field is of the unknown kind ", quote(kind), "; upgrade Tandem"));
  }
  return type;
}

void RuntimeTypes::lay_out(OwnedType& type) {
  constexpr auto unfinished = static_cast<std::size_t>(-1);
  if (type.size == unfinished) refuse_description("a struct holds itself");
  if (type.alignment != 0) return;
  type.size = unfinished;
  type.alignment = alignof(std::int64_t);
  std::size_t offset = 0;
  for (const auto& field : *type.fields) {
    const auto& member = make(field.at("type"));
    if (member.kind == Kind::structure) lay_out(owned(member));
    type.table.add(field.at("key"), member, offset);
    offset += (member.size + type.alignment - 1) / type.alignment * type.alignment;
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
  if (step == LifecycleStep::construct) {
    if (structure.fields != nullptr) structure.owner->make_defaults(structure);
    from = structure.prototype.get();
    if (from != nullptr) step = LifecycleStep::copy;
  }
  for (const auto& member : structure.table.members) {
    member.type->lifecycle(step, *member.type, member.in(self),
                           from != nullptr ? member.in(from) : nullptr);
  }
}

}  // namespace tandem::detail
