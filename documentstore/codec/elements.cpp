#include "documentstore/codec/elements.hpp"

#include <algorithm>
#include <compare>

#include "documentstore/codec/converted.hpp"
#include "documentstore/codec/fault.hpp"
#include "documentstore/types/field_table.hpp"
#include "support/os/type_name.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

/// Orders two values by what is stored for them. Values with their own JSON count as equivalent,
/// and so does whatever is too deep to be stored, which ends a cycle of pointers.
std::weak_ordering order_values(const Type& type, const void* one, const void* other,
                                std::size_t depth) {
  auto order = std::weak_ordering::equivalent;
  if (depth > limits::nesting || type.kind == Kind::opaque) return order;
  if (type.kind == Kind::string) {
    return *static_cast<const std::string*>(one) <=> *static_cast<const std::string*>(other);
  }
  if (type.kind == Kind::real) return std::weak_order(load_real(type, one), load_real(type, other));
  if (type.kind == Kind::converted) {
    const auto left = to_stored_if_valid(type, one);
    const auto right = to_stored_if_valid(type, other);
    if (!left || !right) return static_cast<bool>(left) <=> static_cast<bool>(right);
    return order_values(as_stored(type), left.get(), right.get(), depth);
  }
  if (is_scalar(type)) return load_integer(type, one) <=> load_integer(type, other);
  if (type.kind == Kind::variant) {
    const auto& variant = *type.alternatives;
    order = variant.index(one) <=> variant.index(other);
    const auto* held = held_type(type, one);
    if (std::is_neq(order) || held == nullptr) return order;
    return order_values(*held, variant.get(one), variant.get(other), depth);
  }
  if (has_members(type)) {
    for (const auto& member : type.field_table(type).members) {
      order = order_values(*member.type, member.in(one), member.in(other), depth + 1);
      if (std::is_neq(order)) break;
    }
    return order;
  }
  const Elements left(type, one);
  const Elements right(type, other);
  for (std::size_t i = 0; i < std::min(left.size(), right.size()); ++i) {
    if (type.key != nullptr) order = order_values(*type.key, left[i].key, right[i].key, depth);
    if (std::is_eq(order))
      order = order_values(*type.element, left[i].value, right[i].value, depth);
    if (std::is_neq(order)) return order;
  }
  return left.size() <=> right.size();
}

}  // namespace

Elements::Elements(const Type& type, const void* container)
    : size_(type.container->size(container)), stride_(type.element->size) {
  if (size_ == 0) return;
  if (type.container->data != nullptr) {
    data_ = static_cast<const std::byte*>(type.container->data(container));
    return;
  }
  if (size_ > few_.size()) many_.resize(size_);
  nodes_ = many_.empty() ? few_.data() : many_.data();
  type.container->list(container, nodes_);
  if (!type.container->is_unordered) return;
  std::sort(nodes_, nodes_ + size_, [&](const Element& one, const Element& other) {
    return std::is_lt(type.key != nullptr ? order_values(*type.key, one.key, other.key, 0)
                                          : order_values(*type.element, one.value, other.value, 0));
  });
}

std::vector<const void*> Elements::addresses() const {
  std::vector<const void*> all(size_);
  for (std::size_t i = 0; i < size_; ++i) all[i] = (*this)[i].value;
  return all;
}

void refuse_unlisted_subtype(const Type& type, const void* pointer) {
  const auto find = type.container->unlisted_subtype;
  if (const auto* subtype = find != nullptr ? find(pointer) : nullptr) {
    throw Fault(concat("points to an object of the class ", type_name(*subtype),
                       ", which would be sliced; list it in TANDEM_SUBTYPES"));
  }
}

std::size_t held_index(const Type& type, const void* variant) {
  const auto index = type.alternatives->index(variant);
  if (index != Alternatives::none) return index;
  throw Fault("is none of the types that TANDEM_VARIANT or TANDEM_SUBTYPES lists");
}

}  // namespace tandem::detail
