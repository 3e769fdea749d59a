#include "documentstore/types/value.hpp"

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

template <class Construct>
Value::Value(const Type& type, Construct construct) : type_(&type), object_(allocate(type)) {
  try {
    construct(object_);
  } catch (...) {
    deallocate(type, object_);
    throw;
  }
}

Value::Value(const Type& type, LifecycleStep step, void* from)
    : Value(type, [&](void* memory) { type.lifecycle(step, type, memory, from); }) {}

Value::Value(const Type& type, void (*construct)(void*, const void*), const void* from)
    : Value(type, [&](void* memory) { construct(memory, from); }) {}

Value Value::converted_from(const Type& type, const void* stored) {
  if (!type.can_construct) return {type, type.conversion->construct_from, stored};
  Value value(type);
  type.conversion->from(value.get(), stored);
  return value;
}

Value::~Value() {
  if (object_ == nullptr) return;
  type_->lifecycle(LifecycleStep::destroy, *type_, object_, nullptr);
  deallocate(*type_, object_);
}

double load_real(const Type& type, const void* object) {
  return type.size == sizeof(float) ? *static_cast<const float*>(object)
                                    : *static_cast<const double*>(object);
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

}  // namespace tandem::detail
