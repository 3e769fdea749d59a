#include "documentstore/types/value.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <new>

#include "documentstore/codec/codec.hpp"
#include "documentstore/codec/own_json.hpp"

namespace tandem::detail {
namespace {

void* allocate(const Type& type) {
  return type.alignment <= alignof(std::max_align_t)
             ? ::operator new(type.size)
             : ::operator new(type.size, std::align_val_t(type.alignment));
}

void deallocate(const Type& type, void* memory) {
  // Not `?:`, in which Clang 19 takes both calls for constants and makes both.
  if (type.alignment <= alignof(std::max_align_t)) {
    ::operator delete(memory);
  } else {
    ::operator delete(memory, std::align_val_t(type.alignment));
  }
}

/// Calls `use` with a zero of the integer type that has this type's size and sign.
template <class Use>
auto with_integer(const Type& type, Use use) {
  switch (type.size) {
    case 1:
      return type.is_signed ? use(std::int8_t{}) : use(std::uint8_t{});
    case 2:
      return type.is_signed ? use(std::int16_t{}) : use(std::uint16_t{});
    case 4:
      return type.is_signed ? use(std::int32_t{}) : use(std::uint32_t{});
    default:
      return use(std::int64_t{});
  }
}

bool equal_elements(const Type& type, const void* one, const void* other) {
  const Elements left(type, one);
  const Elements right(type, other);
  if (left.size() != right.size()) return false;
  if (type.kind == Kind::set && type.element->own_json != nullptr) {
    // Equal sets of pointers need not be in the same order.
    try {
      const auto matches = match_equal_values(*type.element, left.addresses(), right.addresses());
      return std::ranges::all_of(matches, [](const auto& match) { return match.has_value(); });
    } catch (const Fault&) {
      return false;
    }
  }
  for (std::size_t i = 0; i < left.size(); ++i) {
    if (left[i].key != right[i].key) return false;
    if (!equal(*type.element, left[i].value, right[i].value)) return false;
  }
  return true;
}

}  // namespace

Value::Value(const Type& type, Life step, void* from) : type_(&type), object_(allocate(type)) {
  try {
    type.life(step, type, object_, from);
  } catch (...) {
    deallocate(type, object_);
    throw;
  }
}

Value::~Value() {
  if (object_ == nullptr) return;
  type_->life(Life::destroy, *type_, object_, nullptr);
  deallocate(*type_, object_);
}

void move_into(const Type& type, void* to, void* from) {
  type.life(Life::destroy, type, to, nullptr);
  try {
    type.life(Life::move, type, to, from);
  } catch (...) {
    // Its owner will destroy it again, so it must be an object.
    type.life(Life::construct, type, to, nullptr);
    throw;
  }
}

bool equal(const Type& type, const void* one, const void* other) {
  switch (type.kind) {
    case Kind::string:
      return *static_cast<const std::string*>(one) == *static_cast<const std::string*>(other);
    case Kind::structure:
      return std::ranges::all_of(type.field_table(type).members, [&](const Member& member) {
        return equal(*member.type, member.in(one), member.in(other));
      });
    case Kind::opaque:
      try {
        return encode_unchecked(type, one) == encode_unchecked(type, other) ||
               equal_despite_text(type, one, other);
      } catch (const Fault&) {
        // What cannot be stored differs from what was; the commit says why.
        return false;
      }
    default:
      return type.container != nullptr ? equal_elements(type, one, other)
                                       : std::memcmp(one, other, type.size) == 0;
  }
}

std::size_t heap_bytes(const Type& type, const void* object) {
  constexpr std::size_t per_block = 16;
  constexpr std::size_t per_node = 80;
  constexpr std::size_t per_json_byte = 6;
  std::size_t bytes = 0;
  if (type.kind == Kind::string) {
    const auto size = static_cast<const std::string*>(object)->size();
    if (size >= per_block) bytes = size + per_block;
  } else if (type.kind == Kind::structure) {
    for (const auto& member : type.field_table(type).members) {
      bytes += heap_bytes(*member.type, member.in(object));
    }
  } else if (type.kind == Kind::opaque) {
    try {
      bytes = encode_unchecked(type, object).size() * per_json_byte;
    } catch (const Fault&) {
      bytes = per_node;
    }
  } else if (type.container != nullptr) {
    const Elements elements(type, object);
    const auto each = type.element->size + (type.container->data != nullptr ? 0 : per_node);
    for (std::size_t i = 0; i < elements.size(); ++i) {
      bytes += each + elements[i].key.size() + heap_bytes(*type.element, elements[i].value);
    }
  }
  return bytes;
}

std::int64_t load_integer(const Type& type, const void* object) {
  return with_integer(type, [&](auto narrow) {
    std::memcpy(&narrow, object, sizeof narrow);
    return static_cast<std::int64_t>(narrow);
  });
}

std::pair<std::int64_t, std::int64_t> integer_range(const Type& type) {
  return with_integer(type, [&]<class T>(T) -> std::pair<std::int64_t, std::int64_t> {
    return {type.is_signed ? std::numeric_limits<T>::min() : 0, std::numeric_limits<T>::max()};
  });
}

bool store_integer(const Type& type, void* object, std::int64_t value) {
  return with_integer(type, [&]<class T>(T narrow) {
    if (!std::in_range<T>(value) || (!type.is_signed && value < 0)) return false;
    narrow = static_cast<T>(value);
    std::memcpy(object, &narrow, sizeof narrow);
    return true;
  });
}

std::vector<const void*> Elements::addresses() const {
  std::vector<const void*> all(size_);
  for (std::size_t i = 0; i < size_; ++i) all[i] = (*this)[i].value;
  return all;
}

Elements::Elements(const Type& type, const void* container)
    : size_(type.container->size(container)), stride_(type.element->size) {
  if (size_ == 0) return;
  if (type.container->data != nullptr) {
    data_ = static_cast<const std::byte*>(type.container->data(container));
    return;
  }
  nodes_.reserve(size_);
  type.container->list(container, nodes_);
  if (type.kind == Kind::map && !std::ranges::is_sorted(nodes_, {}, &Element::key)) {
    std::ranges::sort(nodes_, {}, &Element::key);
  }
}

}  // namespace tandem::detail
