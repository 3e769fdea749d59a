#include <algorithm>

#include "documentstore/codec/copy.hpp"
#include "documentstore/codec/decode.hpp"
#include "documentstore/codec/elements.hpp"
#include "documentstore/codec/equality.hpp"
#include "documentstore/codec/fault.hpp"

namespace tandem::detail {
namespace {

std::string sorted_characters(std::string text) {
  std::ranges::sort(text);
  return text;
}

void replace_by_round_trip(const Type& type, void* object) try {
  const auto written = encode_unchecked(type, object);
  auto copy = decode(type, written);
  const auto again = encode_unchecked(type, copy.get());
  // The decoded copy of a set of pointers writes the same elements in another order, so the texts
  // are also compared with their characters sorted.
  if (again == written || sorted_characters(again) == sorted_characters(written) ||
      !texts_always_differ(type, object, copy.get())) {
    move_into(type, object, copy.get());
  }
} catch (const Fault&) {
  return;
}

class Unsharer {
 public:
  explicit Unsharer(SharedState state) : state_(state) {}

  /// `is_copy` is true inside a deep copy, where no pointer is shared any more.
  void value(const Type& type, void* object, bool is_copy) {
    if (const auto* own = type.own_json) {
      if (state_ == SharedState::all && own->may_share != nullptr && own->may_share(object)) {
        replace_by_round_trip(type, object);
      }
    } else if (has_members(type)) {
      for (const auto& member : type.field_table(type).members) {
        value(*member.type, member.in(object), is_copy);
      }
    } else if (type.kind == Kind::variant) {
      if (const auto* held = held_type(type, object)) {
        value(*held, const_cast<void*>(type.alternatives->get(object)), is_copy);
      }
    } else if (type.element != nullptr) {
      container(type, object, is_copy);
    }
  }

 private:
  void container(const Type& type, void* object, bool is_copy) try {
    if (type.ownership == Ownership::shared_pointer && !std::exchange(is_copy, true)) {
      move_into(type, object, deep_copy(type, object).get());
    }
    if (is_scalar(*type.element) || (is_copy && state_ == SharedState::pointers)) return;
    const Elements elements(type, object);
    if (type.kind != Kind::set) {
      for (const auto* element : elements.addresses()) {
        value(*type.element, const_cast<void*>(element), is_copy);
      }
      return;
    }
    // A set's elements cannot be changed in place, so the set is rebuilt from copies.
    std::vector<Value> copies;
    for (const auto* element : elements.addresses()) {
      value(*type.element, copies.emplace_back(deep_copy(*type.element, element)).get(), true);
    }
    type.container->reset(type, object, 0);
    for (auto& copy : copies) type.container->add(type, object, nullptr, copy.get());
  } catch (const Fault&) {
    return;
  }

  SharedState state_;
};

}  // namespace

void unshare(const Type& type, void* object, SharedState state) {
  Unsharer(state).value(type, object, false);
}

}  // namespace tandem::detail
