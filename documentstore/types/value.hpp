#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "documentstore/types/field_table.hpp"

namespace tandem::detail {

/// Owns one object of a described type, whose address never changes. The Type must outlive it.
class Value {
 public:
  Value() = default;
  explicit Value(const Type& type) : Value(type, Life::construct, nullptr) {}
  [[nodiscard]] static Value copy_of(const Type& type, const void* from) {
    return {type, Life::copy, const_cast<void*>(from)};
  }
  [[nodiscard]] static Value moved_from(const Type& type, void* from) {
    return {type, Life::move, from};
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
  Value(const Type& type, Life step, void* from);

  const Type* type_ = nullptr;
  void* object_ = nullptr;
};

/// Makes `to` what `from` was.
void move_into(const Type& type, void* to, void* from);

/// Whether both would be stored alike, but for what a to_json writes differently each time.
[[nodiscard]] bool equal(const Type& type, const void* one, const void* other);

/// About how much memory an object owns outside itself.
[[nodiscard]] std::size_t heap_bytes(const Type& type, const void* object);

/// Of an integer, an enum or a time point. An unsigned value above 2^63 comes out negative.
[[nodiscard]] std::int64_t load_integer(const Type& type, const void* object);
/// False, with nothing stored, if the type cannot hold it.
[[nodiscard]] bool store_integer(const Type& type, void* object, std::int64_t value);
[[nodiscard]] std::pair<std::int64_t, std::int64_t> integer_range(const Type& type);

/// What an optional, list, set or map holds, in its stored order.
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
