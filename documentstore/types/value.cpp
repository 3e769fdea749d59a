#include "documentstore/types/value.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <new>

namespace tandem::detail {
namespace {

void* allocate(const Type& type) {
  return type.alignment <= alignof(std::max_align_t)
             ? ::operator new(type.size)
             : ::operator new(type.size, std::align_val_t(type.alignment));
}

void deallocate(const Type& type, void* memory) {
  // This is an `if` because Clang 19 miscompiles the `?:` form: it takes both calls for constants,
  // and so frees the memory twice.
  if (type.alignment <= alignof(std::max_align_t)) {
    ::operator delete(memory);
  } else {
    ::operator delete(memory, std::align_val_t(type.alignment));
  }
}

/// Calls `use` with a zero of the C++ integer type that has the size and signedness of `type`.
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

}  // namespace

Value::Value(const Type& type, LifecycleStep step, void* from)
    : type_(&type), object_(allocate(type)) {
  try {
    type.lifecycle(step, type, object_, from);
  } catch (...) {
    deallocate(type, object_);
    throw;
  }
}

Value::~Value() {
  if (object_ == nullptr) return;
  type_->lifecycle(LifecycleStep::destroy, *type_, object_, nullptr);
  deallocate(*type_, object_);
}

void move_into(const Type& type, void* to, void* from) {
  type.lifecycle(LifecycleStep::destroy, type, to, nullptr);
  try {
    type.lifecycle(LifecycleStep::move, type, to, from);
  } catch (...) {
    // The owner of `to` will run its destructor again, so `to` must be left holding a live object.
    type.lifecycle(LifecycleStep::construct, type, to, nullptr);
    throw;
  }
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
