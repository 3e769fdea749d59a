#include "documentstore/codec/copy.hpp"

#include <nlohmann/json.hpp>

#include "documentstore/codec/converted.hpp"
#include "documentstore/codec/elements.hpp"
#include "documentstore/codec/fault.hpp"
#include "documentstore/types/field_table.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

class Copier {
 public:
  Value make(const Type& type, const void* from) {
    if (type.can_copy) return {type, LifecycleStep::copy, const_cast<void*>(from)};
    if (type.kind == Kind::converted) return make_from_stored(type, to_stored(type, from).get());
    Value copy(type);
    assign(type, copy.get(), from);
    return copy;
  }

  void assign(const Type& type, void* to, const void* from) {
    if (type.assign != nullptr) {
      type.assign(to, from);
    } else if (has_members(type)) {
      members(type, to, from);
    } else if (type.container != nullptr) {
      elements(type, to, from);
    } else if (type.kind == Kind::variant) {
      const auto& variant = *type.alternatives;
      const auto index = held_index(type, from);
      variant.emplace(type, to, index);
      members(*variant.listed[index].type, const_cast<void*>(variant.get(to)), variant.get(from));
    } else if (type.can_copy || type.kind == Kind::converted) {
      move_into(type, to, make(type, from).get());
    } else {
      nlohmann::json json;
      call_user_code("to_json", [&] { type.own_json->to_json(from, json); });
      call_user_code("from_json", [&] { type.own_json->from_json(to, json); });
    }
  }

 private:
  void members(const Type& type, void* to, const void* from) {
    if (++depth_ > limits::nesting) {
      throw Fault(concat("is nested deeper than the limit of ", limits::nesting, " levels"));
    }
    for (const auto& member : type.field_table(type).members) {
      within(member.key, [&] { assign(*member.type, member.in(to), member.in(from)); });
    }
    --depth_;
  }

  void elements(const Type& type, void* to, const void* from) {
    refuse_unlisted_subtype(type, from);
    const Elements all(type, from);
    const auto& container = *type.container;
    auto* const first = static_cast<std::byte*>(container.reset(type, to, all.size()));
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (container.add == nullptr) {
        assign(*type.element, first + (i * type.element->size), all[i].value);
        continue;
      }
      auto key = type.key != nullptr ? make(*type.key, all[i].key) : Value();
      container.add(type, to, key.get(), make(*type.element, all[i].value).get());
    }
  }

  std::size_t depth_ = 0;
};

}  // namespace

Value deep_copy(const Type& type, const void* object) { return Copier().make(type, object); }

Value copy_of_base(const Type& type, const void* object) {
  Value copy(type);
  const auto list = type.list_fields(object);
  const auto* address = list.addresses.data();
  for (const auto& member : type.field_table(type).members) {
    within(member.key, [&] { copy_into(*member.type, member.in(copy.get()), *address++); });
  }
  return copy;
}

void copy_into(const Type& type, void* to, const void* from) { Copier().assign(type, to, from); }

Value moved_value(const Type& type, void* from) {
  return type.can_move ? Value(type, LifecycleStep::move, from) : deep_copy(type, from);
}

void move_into(const Type& type, void* to, void* from) {
  if (!type.can_move) return copy_into(type, to, from);
  type.lifecycle(LifecycleStep::destroy, type, to, nullptr);
  try {
    type.lifecycle(LifecycleStep::move, type, to, from);
  } catch (...) {
    // The owner of `to` will run its destructor again, so `to` must be left holding a live object.
    if (!type.can_construct) std::terminate();
    type.lifecycle(LifecycleStep::construct, type, to, nullptr);
    throw;
  }
}

}  // namespace tandem::detail
