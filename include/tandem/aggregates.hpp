#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "tandem/detail/aggregate.hpp"
#include "tandem/projection.hpp"
#include "tandem/query.hpp"

// The terminals that summarize a query: alone, or for each group after group_by(). They leave out
// empty optionals. A key from field() gives its results as nlohmann::json, with null for none.
namespace tandem {
namespace detail {

template <class K, class T>
using ValueAt = std::remove_cvref_t<std::invoke_result_t<const K&, const T&>>;

template <class V>
struct Owned {
  using type = V;
};
template <class V>
struct Owned<Field<V>> : Owned<V> {};
template <>
struct Owned<std::string_view> : Owned<std::string> {};
template <class V>
struct Owned<std::optional<V>> {
  using type = std::optional<typename Owned<V>::type>;
};

template <class K, class T>
auto result_tag() {
  if constexpr (is_a<K, Field> || !FieldKey<K, T>) {
    return Tag<nlohmann::json>();
  } else {
    using Argument = std::conditional_t<std::is_member_pointer_v<K>, T, ProxyOf<T>>;
    return Tag<typename Owned<ValueAt<K, Argument>>::type>();
  }
}
/// The type in which the field of T that K names is returned, with its optional if it has one.
template <class K, class T>
using ResultAt = typename decltype(result_tag<K, T>())::type;

template <class K>
AggregateSpec::Field summarized(TermPtr term) {
  return {std::move(term), is_a<K, Field> ? Form::json : Form::typed};
}

template <class T, class K>
AggregateSpec::Field added_field(const K& key) {
  using Value = Plain<ResultAt<K, T>>;
  static_assert(
      is_a<K, Field> || (std::is_arithmetic_v<decltype(number_in(std::declval<Value>()))> &&
                         !std::same_as<Value, bool>),
      "tandem: sum and average need a number");
  return summarized<K>(key_term<T>(key));
}

/// Runs a summary for each group of a Grouped, or once for a Query.
template <class Result, class Q>
auto summarize(const Q& query, Summary summary, AggregateSpec::Field value) {
  if constexpr (is_a<Q, Grouped>) {
    return query.template summarize<Result>(summary, std::move(value));
  } else {
    return from_literal<Result>(
        PrivateAccess::spec(query).aggregate({{}, summary, std::move(value)}).front().value);
  }
}

/// Marks the function of a terminal that may follow group_by().
template <class F>
struct Summarizer : F {};

template <class F>
auto summary_pipe(F apply) {
  return make_pipe(Summarizer<F>{std::move(apply)});
}

template <class T, class Key, class F>
auto operator|(const Grouped<T, Key>& groups, const Pipe<F>& pipe) {
  static_assert(is_a<F, Summarizer>,
                "tandem: after group_by comes count, sum, min, max or average");
  if constexpr (is_a<F, Summarizer>) return pipe.apply(groups);
}

/// Adds up what `key`, which may be any function, gives for each document. The backend adds an
/// integer member by itself.
template <class Q, class K>
auto sum_of(Q query, const K& key) {
  using T = typename Q::document_type;
  using Value = Plain<ValueAt<K, T>>;
  using Number = decltype(number_in(std::declval<Value>()));
  static_assert(std::is_arithmetic_v<Number>, "tandem: sum needs a number");
  if constexpr (std::is_member_object_pointer_v<K> && std::integral<Number>) {
    if (PrivateAccess::spec(query).has_integer_at(offset_of<T>(key))) {
      return SumOf<Value>(summarize<std::int64_t>(query, Summary::sum, {key_term<T>(key)}));
    }
  }
  std::conditional_t<std::floating_point<Number>, double, WideInteger> total{};
  for (const auto& document : documents_for(std::move(query), key)) {
    const std::optional<Value> value = std::invoke(key, *document);
    if constexpr (std::is_arithmetic_v<Number>) {
      if (value) total += static_cast<decltype(total)>(number_in(*value));
    }
  }
  if constexpr (std::floating_point<Number>) {
    return SumOf<Value>(total);
  } else {
    return SumOf<Value>(checked_sum(total));
  }
}

template <class K>
auto extreme(K key, Summary summary) {
  return summary_pipe([=]<class Q>(const Q& query) {
    using T = typename Q::document_type;
    if constexpr (is_a<Q, Grouped> || is_a<K, Field>) {
      return summarize<ResultAt<K, T>>(query, summary, summarized<K>(ordered_term<T>(key)));
    } else {
      using Value = ValueAt<K, T>;
      auto with_value = query;
      if constexpr (is_a<Value, std::optional>) {
        with_value = query | where(Field<Value>(key_term<T>(key)).has_value());
      }
      const auto direction = summary == Summary::min ? ascending : descending;
      const auto found =
          *(std::move(with_value) | untracked() | order_by(key, direction) | take(1)).begin();
      return found ? std::optional<Plain<Value>>(std::invoke(key, *found)) : std::nullopt;
    }
  });
}

template <class Q, class K, class... More>
auto make_grouped(Q query, const K& key, const More&... more) {
  using T = typename Q::document_type;
  auto& spec = PrivateAccess::spec(query);
  if constexpr (std::same_as<K, std::vector<Field<Untyped>>> && sizeof...(More) == 0) {
    Grouped<T, std::vector<nlohmann::json>> groups{std::move(spec), {}};
    for (const auto& each : key) groups.keys.push_back({term_in(each), Form::json});
    return groups;
  } else {
    using Key = std::conditional_t<sizeof...(More) == 0, ResultAt<K, T>,
                                   std::tuple<ResultAt<K, T>, ResultAt<More, T>...>>;
    return Grouped<T, Key>{
        std::move(spec),
        {summarized<K>(equality_term<T>(key)), summarized<More>(equality_term<T>(more))...}};
  }
}

}  // namespace detail

/// Returns the number of results.
[[nodiscard]] inline auto count() {
  return detail::summary_pipe([]<class Q>(const Q& query) {
    if constexpr (detail::is_a<Q, detail::Grouped>) {
      return query.template summarize<std::size_t>(detail::Summary::count);
    } else {
      return detail::PrivateAccess::spec(query).count();
    }
  });
}

/// Returns the sum of a field. Doubles are added in the query's order and give a `double`. Integers
/// give a `std::int64_t`, and a total that does not fit throws UsageError. Durations give a
/// duration with such a count.
template <std::copy_constructible K>
[[nodiscard]] auto sum(K key) {
  return detail::summary_pipe([=]<class Q>(const Q& query) {
    using T = typename Q::document_type;
    if constexpr (detail::is_a<Q, detail::Grouped> || detail::is_a<K, Field>) {
      return detail::summarize<detail::SumOf<detail::Plain<detail::ResultAt<K, T>>>>(
          query, detail::Summary::sum, detail::added_field<T>(key));
    } else {
      return detail::sum_of(query, key);
    }
  });
}

/// Returns the least value of a field, or `std::nullopt` if there is none. For a group, the result
/// is an optional only if the field is.
template <std::copy_constructible K>
[[nodiscard]] auto min(K key) {
  return detail::extreme(std::move(key), detail::Summary::min);
}
/// Like min(), for the greatest value.
template <std::copy_constructible K>
[[nodiscard]] auto max(K key) {
  return detail::extreme(std::move(key), detail::Summary::max);
}

namespace without_adl {

/// Returns the sum of a field divided by the number of its values, as a `double` or a duration with
/// such a count, or `std::nullopt` if there is no value. The sum of integers is exact, and cannot
/// overflow. For a group, the result is an optional only if the field is.
template <std::copy_constructible K>
[[nodiscard]] auto average(K key) {
  return detail::summary_pipe([=]<class Q>(const Q& query) {
    using T = typename Q::document_type;
    using Value = detail::ResultAt<K, T>;
    using Average = detail::AverageOf<detail::Plain<Value>>;
    constexpr bool always_has_value =
        detail::is_a<K, Field> ||
        (detail::is_a<Q, detail::Grouped> && !detail::is_a<Value, std::optional>);
    return detail::summarize<std::conditional_t<always_has_value, Average, std::optional<Average>>>(
        query, detail::Summary::average, detail::added_field<T>(key));
  });
}

/// Splits the results into groups that have the same values for the keys. End it with count(),
/// sum(), min(), max() or average(), which then give a `std::map` from each group's key to its
/// summary. Several keys make a `std::tuple`, and an empty optional is a key like any other. One
/// `std::vector` of field() makes a `std::vector<nlohmann::json>`.
template <std::copy_constructible... Keys>
  requires(sizeof...(Keys) > 0)
[[nodiscard]] auto group_by(Keys... keys) {
  return detail::make_pipe(
      [=]<class T>(Query<T> query) { return detail::make_grouped(std::move(query), keys...); });
}

/// Returns the keys that group_by() would give, as a `std::vector` in the order of order_by().
template <std::copy_constructible... Keys>
  requires(sizeof...(Keys) > 0)
[[nodiscard]] auto distinct(Keys... keys) {
  return detail::make_pipe([=]<class T>(Query<T> query) {
    return detail::make_grouped(std::move(query), keys...).distinct_keys();
  });
}

}  // namespace without_adl
using namespace without_adl;

}  // namespace tandem
