#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <ranges>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "tandem/aggregates.hpp"
#include "tandem/projection.hpp"
#include "tandem/query.hpp"

// Terminals run a query and return its result. Apply one with `|`, after any adaptors.
namespace tandem {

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

}  // namespace detail

/// Collects the results in a std::vector. It also works after select() or a `std::views` adaptor.
[[nodiscard]] inline auto to_vector() { return detail::make_pipe(detail::ToVector{}); }

/// Returns a view of the values of one field, or of tuples if there are several keys. The unit of
/// work does not track the documents that are read. If every key is a pointer to a scalar member, a
/// database sends only those members.
template <detail::TypedKey... Keys>
  requires(sizeof...(Keys) > 0)
[[nodiscard]] auto select(Keys... keys) {
  return detail::make_pipe([=](auto query) {
    return detail::documents_for(std::move(query), keys...) |
           std::views::transform([=](const auto& document) {
             if constexpr (sizeof...(Keys) == 1) {
               return (std::invoke(keys, *document), ...);
             } else {
               return std::make_tuple(std::invoke(keys, *document)...);
             }
           });
  });
}

/// One page of a query's results, from page().
template <MaybeConstStorable T>
struct Page {
  /// The page's documents, in the query's order.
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

namespace without_adl {

/// Removes the query's documents, as DocumentStore::remove() would, and returns how many. Rows are
/// not loaded, unless the collection has before_remove() or publish_values(), or the query filters
/// or sorts after a skip() or a take().
[[nodiscard]] inline auto remove_all() {
  return detail::make_pipe(
      []<class T>(Query<T> query) { return detail::PrivateAccess::spec(query).remove_all(); });
}

}  // namespace without_adl
using namespace without_adl;

/// Returns text that tells a person how the query runs: the SQL and the database's plan, or the
/// index that is used on Git. The wording may change between releases.
[[nodiscard]] inline auto explain() {
  return detail::make_pipe([](auto query) { return detail::PrivateAccess::spec(query).explain(); });
}

}  // namespace tandem
