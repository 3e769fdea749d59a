#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <iterator>
#include <memory>
#include <ranges>
#include <type_traits>
#include <utility>

#include "tandem/detail/private_access.hpp"
#include "tandem/predicate.hpp"
#include "tandem/tracked.hpp"

namespace tandem {

/// A lazy range of documents, tied to the unit of work and the scope in which it was made. Each
/// iteration runs the query again, on the unit's snapshot plus the unit's changes so far. Changes
/// made during an iteration do not reorder its results, but a document that is removed before it is
/// reached is left out.
template <MaybeConstStorable T>
class Query : public std::ranges::view_base {
 public:
  /// The type of the documents, without `const`.
  using document_type = std::remove_const_t<T>;

  /// An input iterator over the results, which it reads as it advances.
  class iterator {  // NOLINT(readability-identifier-naming)
   public:
    /// A handle to a document.
    using value_type = Tracked<T>;
    /// The type of a distance between iterators.
    using difference_type = std::ptrdiff_t;

    iterator() = default;
    /// For Tandem's own use; get one from Query::begin().
    explicit iterator(std::shared_ptr<detail::Results> results)
        : results_(std::move(results)), current_(results_->next()) {}

    /// Returns the current document.
    const Tracked<T>& operator*() const { return current_; }
    /// Moves to the next document.
    iterator& operator++() {
      current_ = Tracked<T>(results_->next());
      return *this;
    }
    /// Moves to the next document.
    void operator++(int) { ++*this; }
    /// Whether the results have run out.
    bool operator==(std::default_sentinel_t /*end*/) const { return !current_; }

   private:
    std::shared_ptr<detail::Results> results_;
    Tracked<T> current_;
  };

  /// For Tandem's own use; get one from DocumentStore::query().
  explicit Query(detail::QuerySpec spec) : spec_(std::move(spec)) {}

  /// Runs the query. Each call runs it again.
  [[nodiscard]] iterator begin() const { return iterator(spec_.run()); }
  /// Returns what an iterator equals once the results have run out.
  [[nodiscard]] std::default_sentinel_t end() const { return {}; }

 private:
  friend struct detail::PrivateAccess;

  detail::QuerySpec spec_;
};

namespace detail {

/// Wraps a function of a Query so that it can be applied with `|`. An adaptor, such as where(),
/// returns another Query; a terminal, such as count(), returns a result.
template <class F>
struct Pipe {
  F apply;
};

template <class F>
Pipe<F> make_pipe(F apply) {
  return {std::move(apply)};
}

template <class T, class F>
auto operator|(Query<T> query, const Pipe<F>& pipe) {
  return pipe.apply(std::move(query));
}

template <class F, class G>
auto operator|(Pipe<F> first, Pipe<G> second) {
  return make_pipe([first = std::move(first), second = std::move(second)](auto query) {
    return second.apply(first.apply(std::move(query)));
  });
}

/// Whether C is neither a range nor a Pipe, and so may be one of the standard library's adaptors.
template <class C>
concept StandardClosure = std::copy_constructible<C> && !std::ranges::range<C> &&
                          !requires(const C& closure) { closure.apply; };

template <class F, StandardClosure C>
auto operator|(Pipe<F> first, C second) {
  return make_pipe([first = std::move(first), second = std::move(second)](auto query) {
    return first.apply(std::move(query)) | second;
  });
}

template <class T, class K>
auto ordered_term(const K& key) {
  static_assert(has_order<KeyValue<K, T>>(),
                "tandem: this field has no order: use a number, text, bool, enum or time");
  return key_term<T>(key);
}

/// The term for a key that is only tested for equality, as in an index or a group.
template <class T, class K>
auto equality_term(const K& key) {
  static_assert(!is_secret<KeyValue<K, T>>(), "tandem: a secret cannot be indexed or grouped by");
  if constexpr (kind_of<KeyValue<K, T>>() == Kind::converted) {
    return key_term<T>(key);
  } else {
    return ordered_term<T>(key);
  }
}

template <class K>
auto sort_pipe(Clause::Kind kind, K key, bool descending) {
  return make_pipe([=]<class Q>(Q query) {
    PrivateAccess::spec(query).clauses.push_back(
        {kind, ordered_term<typename Q::document_type>(key), descending});
    return query;
  });
}

template <std::integral N>
auto window_pipe(Clause::Kind kind, N count) {
  const Clause clause{.kind = kind,
                      .count = std::is_signed_v<N> ? checked_count(static_cast<std::int64_t>(count))
                                                   : static_cast<std::uint64_t>(count)};
  return make_pipe([clause](auto query) {
    PrivateAccess::spec(query).clauses.push_back(clause);
    return query;
  });
}

}  // namespace detail

// The adaptors below refine a query, and apply in the order written. They are values: they can be
// stored, joined with `|`, and reused on any document type that has the fields they name.

/// Holds any chain of adaptors from `Query<T>` to `Query<T>`, as `std::function` holds any
/// callable. A default-constructed Adaptor leaves the query unchanged.
template <MaybeConstStorable T>
class Adaptor : public detail::Pipe<std::function<Query<T>(Query<T>)>> {
  using Base = detail::Pipe<std::function<Query<T>(Query<T>)>>;

 public:
  Adaptor() : Base{[](Query<T> query) { return query; }} {}
  /// Converts from the result of where(), order_by() and the like, or from a chain of them.
  template <std::invocable<Query<T>> F>
  Adaptor(detail::Pipe<F> pipe) : Base{std::move(pipe.apply)} {}  // NOLINT(*-explicit-constructor)
};

/// Keeps the documents that pass `test`, which is a Predicate or a generic lambda. A lambda is
/// called only once, when the adaptor is applied to a query, with a proxy that records its tests.
template <std::copy_constructible F>
[[nodiscard]] auto where(F test) {
  return detail::make_pipe([test = std::move(test)]<class Q>(Q query) {
    detail::Clause clause;
    if constexpr (detail::IsExpression<F>) {
      clause.term = detail::test_term(test);
    } else {
      const auto document = detail::make_term(detail::Op::document);
      clause.term = detail::trace(test, detail::proxy<typename Q::document_type>(document));
    }
    detail::PrivateAccess::spec(query).clauses.push_back(std::move(clause));
    return query;
  });
}

/// The direction of an order.
enum class Direction { ascending, descending };
/// From the least to the greatest.
inline constexpr Direction ascending = Direction::ascending;
/// From the greatest to the least.
inline constexpr Direction descending = Direction::descending;

/// Sorts by a field, replacing any earlier order. The key is a pointer to a member or its getter, a
/// generic lambda that returns a field, or field(). Ties are ordered by ascending id. An empty
/// optional is less than any value.
template <std::copy_constructible K>
[[nodiscard]] auto order_by(K key, Direction direction = ascending) {
  return detail::sort_pipe(detail::Clause::Kind::order_by, std::move(key), direction == descending);
}

/// Adds a sort key, which orders the documents that tie on the earlier keys.
template <std::copy_constructible K>
[[nodiscard]] auto then_by(K key, Direction direction = ascending) {
  return detail::sort_pipe(detail::Clause::Kind::then_by, std::move(key), direction == descending);
}

/// Drops the first `count` results. Throws UsageError if `count` is negative.
template <std::integral N>
[[nodiscard]] auto skip(N count) {
  return detail::window_pipe(detail::Clause::Kind::skip, count);
}
/// Keeps at most the first `count` results. Throws UsageError if `count` is negative.
template <std::integral N>
[[nodiscard]] auto take(N count) {
  return detail::window_pipe(detail::Clause::Kind::take, count);
}

/// Makes the query yield ReadOnly copies, which the unit of work neither keeps nor saves. Any
/// number of documents can then be read in little memory.
[[nodiscard]] inline auto untracked() {
  return detail::make_pipe([]<class T>(Query<T> query) {
    detail::PrivateAccess::spec(query).tracked = false;
    return Query<const T>(std::move(detail::PrivateAccess::spec(query)));
  });
}

/// Makes the query cover every project of the space in scope, each at its default branch. It
/// affects the whole query, wherever it appears in the chain. Ties are ordered by id, then by
/// project.
[[nodiscard]] inline auto across_projects() {
  return detail::make_pipe([](auto query) {
    detail::PrivateAccess::spec(query).across_projects = true;
    return query;
  });
}

/// Makes the query pass the error for each unreadable file to `report`, and skip that file. Without
/// this adaptor, an unreadable file in the collection makes the query throw InvalidDocument.
[[nodiscard]] inline auto on_invalid(std::function<void(const InvalidDocument&)> report) {
  return detail::make_pipe([report = std::move(report)](auto query) {
    detail::PrivateAccess::spec(query).on_invalid = report;
    return query;
  });
}

}  // namespace tandem
