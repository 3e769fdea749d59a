#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "tandem/detail/type.hpp"

namespace tandem::detail {

/// An indexable view of the elements of an optional, list, set or map, in the order in which they
/// are stored. A hashed container has no order of its own, so its elements are sorted: equal
/// containers then give equal JSON. The container must not change while the view is in use.
class Elements {
 public:
  Elements(const Type& type, const void* container);
  Elements(const Elements&) = delete;
  Elements& operator=(const Elements&) = delete;
  ~Elements() = default;

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] Element operator[](std::size_t i) const {
    return data_ != nullptr ? Element{nullptr, data_ + (i * stride_)} : nodes_[i];
  }
  [[nodiscard]] std::vector<const void*> addresses() const;

 private:
  std::size_t size_;
  std::size_t stride_;
  const std::byte* data_ = nullptr;
  /// The elements of a container that has no array. They are in `few_` if they fit, which spares an
  /// allocation, and otherwise in `many_`.
  Element* nodes_ = nullptr;
  std::array<Element, 8> few_{};
  std::vector<Element> many_;
};

/// Throws Fault if `pointer`, an optional, points to a subtype that storing it would slice.
void refuse_unlisted_subtype(const Type& type, const void* pointer);
/// Returns the position of the alternative that a variant holds. Throws Fault if it holds none.
[[nodiscard]] std::size_t held_index(const Type& type, const void* variant);

}  // namespace tandem::detail
