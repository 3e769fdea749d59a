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

// Terminals run a query and return its result. Apply one with `|`, after any adaptors.
namespace tandem {

/// Returns the number of results.
[[nodiscard]] inline auto count() {
  return detail::make_pipe([](auto query) { return detail::PrivateAccess::spec(query).count(); });
}

/// Returns whether the query has any result.
[[nodiscard]] inline auto exists() {
  return detail::make_pipe([](auto query) { return (std::move(query) | take(1) | count()) != 0; });
}

/// Returns the first result, or an empty handle if there is none.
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

template <StandardClosure C>
auto operator|(C first, const Pipe<ToVector>& second) {
  return make_pipe([first = std::move(first), second](auto query) {
    return second.apply(std::move(query) | first);
  });
}

/// A key whose value type is known at compile time: a member pointer or a lambda, but not field().
template <class K>
concept TypedKey = std::copy_constructible<K> && !is_a<K, Field>;

template <class K, class T>
using ValueAt = std::remove_cvref_t<std::invoke_result_t<const K&, const T&>>;

/// The number that sum() adds for a value: a duration's count, or a TANDEM_VALUE's member.
template <class V>
auto number_in(const V& value) {
  if constexpr (Duration<V>) {
    return value.count();
  } else if constexpr (Wrapper<V>) {
    return unwrap(value);
  } else {
    return value;
  }
}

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

/// Collects the results in a std::vector. It also works after select() or a `std::views` adaptor.
[[nodiscard]] inline auto to_vector() { return detail::make_pipe(detail::ToVector{}); }

/// Returns a view of the values of one field, or of tuples if there are several keys. The unit of
/// work does not track the documents that are read.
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

/// Returns the sum of a field, skipping empty optionals. Doubles are added in the query's order and
/// give a `double`. Integers give a `std::int64_t`, and an overflow throws UsageError. Durations
/// give a duration with such a count.
template <detail::TypedKey K>
[[nodiscard]] auto sum(K key) {
  return detail::make_pipe([=]<class Q>(Q query) {
    using Value = detail::Plain<detail::ValueAt<K, typename Q::document_type>>;
    using Number = decltype(detail::number_in(std::declval<Value>()));
    static_assert(std::is_arithmetic_v<Number>, "tandem: sum needs a number");
    std::conditional_t<std::floating_point<Number>, double, std::int64_t> total{};
    for (const auto& document : std::move(query) | untracked()) {
      const std::optional<Value> value = std::invoke(key, *document);
      if constexpr (std::floating_point<Number>) {
        if (value) total += static_cast<double>(detail::number_in(*value));
      } else if constexpr (std::integral<Number>) {
        using Wide = std::conditional_t<std::is_signed_v<Number>, std::int64_t, std::uint64_t>;
        if (value) total = detail::checked_sum(total, static_cast<Wide>(detail::number_in(*value)));
      }
    }
    if constexpr (detail::Duration<Value>) {
      return std::chrono::duration<decltype(total), typename Value::period>(total);
    } else {
      return total;
    }
  });
}

/// Returns the least value of a field, skipping empty optionals, or `std::nullopt` if there is
/// none.
template <detail::TypedKey K>
[[nodiscard]] auto min(K key) {
  return detail::extreme(std::move(key), ascending);
}
/// Returns the greatest value of a field, skipping empty optionals, or `std::nullopt` if there is
/// none.
template <detail::TypedKey K>
[[nodiscard]] auto max(K key) {
  return detail::extreme(std::move(key), descending);
}

template <MaybeConstStorable T>
struct Page {
  std::vector<Tracked<T>> items{};
  /// The cursor to pass to page() for the next page, which is safe in a URL. Empty on the last
  /// page.
  std::string next{};
};

/// Returns a Page of up to `size` results. Pass an empty cursor for the first page, and Page::next
/// for each later one, in the same unit of work or another. A document whose place in the order
/// stays the same appears exactly once, whatever others write between pages. Throws UsageError if
/// the cursor is damaged, or comes from a query with another order.
[[nodiscard]] inline auto page(std::size_t size, std::string cursor = {}) {
  return detail::make_pipe([size, cursor = std::move(cursor)]<class T>(Query<T> query) {
    auto found = detail::PrivateAccess::spec(query).page(size, cursor);
    Page<T> result{.next = std::move(found.next)};
    for (auto& handle : found.items) result.items.emplace_back(std::move(handle));
    return result;
  });
}

/// Returns text that tells a person how the query runs: the SQL and the database's plan, or the
/// index that is used on Git. The wording may change between releases.
[[nodiscard]] inline auto explain() {
  return detail::make_pipe([](auto query) { return detail::PrivateAccess::spec(query).explain(); });
}

}  // namespace tandem
