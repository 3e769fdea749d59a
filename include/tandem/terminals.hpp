#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <ranges>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "tandem/query.hpp"

// What ends a query. Each is joined to it with `|`.
namespace tandem {

[[nodiscard]] inline auto count() {
  return detail::make_pipe([](auto query) { return detail::PrivateAccess::spec(query).count(); });
}

[[nodiscard]] inline auto exists() {
  return detail::make_pipe([](auto query) { return (std::move(query) | take(1) | count()) != 0; });
}

/// An empty handle if there is no result.
[[nodiscard]] inline auto first() {
  return detail::make_pipe([](auto query) { return *(std::move(query) | take(1)).begin(); });
}

namespace detail {

struct ToVector {
  template <std::ranges::input_range R>
  auto operator()(R&& range) const {
    std::vector<std::ranges::range_value_t<R>> out;
    for (auto&& item : range) out.push_back(std::forward<decltype(item)>(item));
    return out;
  }
};

template <std::ranges::input_range R>
  requires(!is_a<std::remove_cvref_t<R>, Query>)
auto operator|(R&& range, const Pipe<ToVector>& pipe) {
  return pipe.apply(std::forward<R>(range));
}

/// A member pointer or a lambda. field() will not do where the result needs a type.
template <class K>
concept TypedKey = std::copy_constructible<K> && !is_a<K, Field>;

template <class K, class T>
using ValueAt = std::remove_cvref_t<std::invoke_result_t<const K&, const T&>>;

template <class K>
auto extreme(K key, Direction direction) {
  return make_pipe([=]<class Q>(Q query) {
    using T = typename Q::document_type;
    using Value = ValueAt<K, T>;
    if constexpr (is_a<Value, std::optional>) {
      query = std::move(query) | where(Field<Value>(key_term<T>(key)).has_value());
    }
    const auto found = std::move(query) | untracked() | order_by(key, direction) | first();
    return found ? std::optional<Plain<Value>>(std::invoke(key, *found)) : std::nullopt;
  });
}

}  // namespace detail

/// Also ends a projection, or a query that went on through `std::views`.
[[nodiscard]] inline auto to_vector() { return detail::make_pipe(detail::ToVector{}); }

/// A view of one field's values, or of tuples of several. The documents are not tracked.
template <detail::TypedKey... Keys>
  requires(sizeof...(Keys) > 0)
[[nodiscard]] auto select(Keys... keys) {
  return detail::make_pipe([=](auto query) {
    return std::move(query) | untracked() | std::views::transform([=](const auto& document) {
             if constexpr (sizeof...(Keys) == 1) {
               return (std::invoke(keys, *document), ...);
             } else {
               return std::make_tuple(std::invoke(keys, *document)...);
             }
           });
  });
}

/// A `double`, added in the query's order, or a `std::int64_t`, where overflow is a UsageError.
/// Empty optionals are left out.
template <detail::TypedKey K>
[[nodiscard]] auto sum(K key) {
  return detail::make_pipe([=]<class Q>(Q query) {
    using Number = detail::Plain<detail::ValueAt<K, typename Q::document_type>>;
    static_assert(std::is_arithmetic_v<Number>, "tandem: sum needs a number");
    std::conditional_t<std::floating_point<Number>, double, std::int64_t> total{};
    for (const auto& document : std::move(query) | untracked()) {
      const std::optional<Number> value = std::invoke(key, *document);
      if constexpr (std::floating_point<Number>) {
        if (value) total += *value;
      } else if constexpr (std::integral<Number>) {
        using Wide = std::conditional_t<std::is_signed_v<Number>, std::int64_t, std::uint64_t>;
        if (value) total = detail::checked_sum(total, static_cast<Wide>(*value));
      }
    }
    return total;
  });
}

/// The least value of a field, or nothing. Empty optionals are left out.
template <detail::TypedKey K>
[[nodiscard]] auto min(K key) {
  return detail::extreme(std::move(key), ascending);
}
/// The greatest value of a field, or nothing.
template <detail::TypedKey K>
[[nodiscard]] auto max(K key) {
  return detail::extreme(std::move(key), descending);
}

template <MaybeConstStorable T>
struct Page {
  std::vector<Tracked<T>> items{};
  /// The cursor of the page after this one, safe in a URL; empty on the last page.
  std::string next{};
};

/// Up to `size` results after a cursor from an earlier page, of any unit. A document whose place in
/// the order stays the same comes exactly once, whatever others write meanwhile. A damaged cursor,
/// or one from a query with another order, is a UsageError.
[[nodiscard]] inline auto page(std::size_t size, std::string cursor = {}) {
  return detail::make_pipe([size, cursor = std::move(cursor)]<class T>(Query<T> query) {
    auto found = detail::PrivateAccess::spec(query).page(size, cursor);
    Page<T> result{.next = std::move(found.next)};
    for (auto& handle : found.items) result.items.emplace_back(std::move(handle));
    return result;
  });
}

/// For people: the SQL and the database's plan, or the index used on Git. The wording may change.
[[nodiscard]] inline auto explain() {
  return detail::make_pipe([](auto query) { return detail::PrivateAccess::spec(query).explain(); });
}

}  // namespace tandem
