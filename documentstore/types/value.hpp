#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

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
  /// Default-constructs an object. The type must have Type::can_construct.
  explicit Value(const Type& type) : Value(type, LifecycleStep::construct, nullptr) {}
  /// Runs one of the type's constructors, which the type must offer. To copy or move an object of
  /// any type, see documentstore/codec/copy.hpp.
  Value(const Type& type, LifecycleStep step, void* from);
  /// Has `construct` make the object from `from`.
  Value(const Type& type, void (*construct)(void* memory, const void* from), const void* from);
  /// Makes an object of a converted type from what is stored for it. Throws what the conversion
  /// does.
  [[nodiscard]] static Value converted_from(const Type& type, const void* stored);

  Value(Value&& other) noexcept : type_(other.type_), object_(other.release()) {}
  Value& operator=(Value&& other) noexcept {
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
  template <class Construct>
  Value(const Type& type, Construct construct);

  const Type* type_ = nullptr;
  void* object_ = nullptr;
};

/// Reads a float or a double.
[[nodiscard]] double load_real(const Type& type, const void* object);
/// Reads an integer, an enum's numeric value or a time point's tick count. An unsigned value of
/// 2^63 or more is returned as a negative number.
[[nodiscard]] std::int64_t load_integer(const Type& type, const void* object);
/// Writes `value` to an integer, enum or time point. Returns false, and writes nothing, if the
/// value is outside the type's range.
[[nodiscard]] bool store_integer(const Type& type, void* object, std::int64_t value);
/// Returns the least and the greatest value that store_integer() accepts for the type.
[[nodiscard]] std::pair<std::int64_t, std::int64_t> integer_range(const Type& type);

}  // namespace tandem::detail
