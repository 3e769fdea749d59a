#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "tandem/detail/type.hpp"

// Creates, moves and inspects objects whose C++ type is known only through a Type descriptor.
// Nothing here involves JSON: comparing and measuring objects may need their JSON, and so are in
// documentstore/codec/.
namespace tandem::detail {

/// Owns one heap-allocated object of the given Type, or is empty. The object keeps its address when
/// the Value is moved. The Type must outlive the Value.
class Value {
 public:
  Value() = default;
  explicit Value(const Type& type) : Value(type, LifecycleStep::construct, nullptr) {}
  [[nodiscard]] static Value copy_of(const Type& type, const void* from) {
    return {type, LifecycleStep::copy, const_cast<void*>(from)};
  }
  [[nodiscard]] static Value moved_from(const Type& type, void* from) {
    return {type, LifecycleStep::move, from};
  }

  Value(const Value& other) : Value(other ? copy_of(*other.type_, other.object_) : Value()) {}
  Value(Value&& other) noexcept : type_(other.type_), object_(other.release()) {}
  Value& operator=(Value other) noexcept {
    std::swap(type_, other.type_);
    std::swap(object_, other.object_);
    return *this;
  }
  ~Value();

  explicit operator bool() const { return object_ != nullptr; }
  [[nodiscard]] void* get() { return object_; }
  [[nodiscard]] const void* get() const { return object_; }
  [[nodiscard]] void* release() { return std::exchange(object_, nullptr); }

 private:
  Value(const Type& type, LifecycleStep step, void* from);

  const Type* type_ = nullptr;
  void* object_ = nullptr;
};

/// Move-assigns the object at `from` to the object at `to`, by destroying and reconstructing `to`.
/// If the move throws, `to` is left default-constructed.
void move_into(const Type& type, void* to, void* from);

/// Reads an integer, an enum's numeric value or a time point's tick count. An unsigned value of
/// 2^63 or more is returned as a negative number.
[[nodiscard]] std::int64_t load_integer(const Type& type, const void* object);
/// Writes `value` to an integer, enum or time point. Returns false, and writes nothing, if the
/// value is outside the type's range.
[[nodiscard]] bool store_integer(const Type& type, void* object, std::int64_t value);
/// Returns the least and the greatest value that store_integer() accepts for the type.
[[nodiscard]] std::pair<std::int64_t, std::int64_t> integer_range(const Type& type);

/// An indexable view of the elements of an optional, list, set or map, in the order in which they
/// are stored: a map's are sorted by key. The container must not change while the view is in use.
class Elements {
 public:
  Elements(const Type& type, const void* container);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] Element operator[](std::size_t i) const {
    return data_ != nullptr ? Element{{}, data_ + (i * stride_)} : nodes_[i];
  }
  [[nodiscard]] std::vector<const void*> addresses() const;

 private:
  std::size_t size_;
  std::size_t stride_;
  const std::byte* data_ = nullptr;
  std::vector<Element> nodes_;
};

}  // namespace tandem::detail
