#pragma once

#include <array>
#include <cstddef>
#include <iterator>
#include <memory>
#include <ranges>
#include <type_traits>
#include <utility>

#include "tandem/query.hpp"

// Reading only some members of a query's documents, which a database can do without sending them.
namespace tandem::detail {

template <class T, class K>
std::size_t offset_of(K member) {
  const auto* prototype = static_cast<const T*>(prototype_of(type_of<T>));
  return static_cast<std::size_t>(
      reinterpret_cast<const std::byte*>(std::addressof(prototype->*member)) -
      reinterpret_cast<const std::byte*>(prototype));
}

/// A view of a query's documents in which only `count` members are sure to be filled in. Each
/// document lasts until the iterator moves on.
template <class T, std::size_t count>
class Projected : public std::ranges::view_base {
 public:
  class iterator {  // NOLINT(readability-identifier-naming)
   public:
    using value_type = const T*;
    using difference_type = std::ptrdiff_t;

    iterator() = default;
    explicit iterator(std::shared_ptr<Projection> results)
        : results_(std::move(results)), current_(results_->next()) {}

    const T* operator*() const { return static_cast<const T*>(current_); }
    iterator& operator++() {
      current_ = results_->next();
      return *this;
    }
    void operator++(int) { ++*this; }
    bool operator==(std::default_sentinel_t /*end*/) const { return current_ == nullptr; }

   private:
    std::shared_ptr<Projection> results_;
    const void* current_ = nullptr;
  };

  Projected(QuerySpec spec, std::array<std::size_t, count> offsets)
      : spec_(std::move(spec)), offsets_(offsets) {}

  [[nodiscard]] iterator begin() const { return iterator(spec_.project(offsets_)); }
  [[nodiscard]] std::default_sentinel_t end() const { return {}; }

 private:
  QuerySpec spec_;
  std::array<std::size_t, count> offsets_;
};

/// The query's documents, untracked, for a caller that applies nothing but these keys to them.
template <class Q, class... Keys>
auto documents_for(Q query, [[maybe_unused]] const Keys&... keys) {
  using T = typename Q::document_type;
  auto documents = std::move(query) | untracked();
  if constexpr ((std::is_member_object_pointer_v<Keys> && ...)) {
    return Projected<T, sizeof...(Keys)>(std::move(PrivateAccess::spec(documents)),
                                         {offset_of<T>(keys)...});
  } else {
    return documents;
  }
}

}  // namespace tandem::detail
