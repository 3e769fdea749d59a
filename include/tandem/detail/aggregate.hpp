#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "tandem/detail/describe.hpp"
#include "tandem/detail/store.hpp"

// Turns the results of an aggregate, which the library computes without types, into the types of
// the fields that the program named.
namespace tandem::detail {

/// The number that is added for a value: a duration's count, or a TANDEM_VALUE's member.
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

/// `Number`, or for a duration V, a duration of the same unit that counts in `Number`.
template <class V, class Number>
auto in_unit_of() {
  if constexpr (Duration<V>) {
    return std::chrono::duration<Number, typename V::period>();
  } else {
    return std::conditional_t<std::same_as<V, nlohmann::json>, V, Number>();
  }
}

template <class V>
using SumOf =
    decltype(in_unit_of<
             V, std::conditional_t<std::floating_point<decltype(number_in(std::declval<V>()))>,
                                   double, std::int64_t>>());
template <class V>
using AverageOf = decltype(in_unit_of<V, double>());

template <class V>
V from_literal(const Literal& literal) {
  if constexpr (is_a<V, std::optional>) {
    return literal.index() == 0 ? V() : V(from_literal<typename V::value_type>(literal));
  } else {
    std::optional<V> result;
    make_from_literal(type_of<V>, literal,
                      [&](void* value) { result.emplace(std::move(*static_cast<V*>(value))); });
    return std::move(*result);
  }
}

/// Makes a group's key, which is one value, a tuple, or a vector of JSON values.
template <class Key>
Key key_from(std::span<const Literal> keys) {
  if constexpr (std::same_as<Key, std::vector<nlohmann::json>>) {
    Key values;
    for (const auto& key : keys) values.push_back(from_literal<nlohmann::json>(key));
    return values;
  } else if constexpr (is_a<Key, std::tuple>) {
    return [&]<std::size_t... index>(std::index_sequence<index...>) {
      return Key(from_literal<std::tuple_element_t<index, Key>>(keys[index])...);
    }(std::make_index_sequence<std::tuple_size_v<Key>>());
  } else {
    return from_literal<Key>(keys.front());
  }
}

/// A query after group_by(), which waits for the terminal that summarizes each group.
template <class T, class Key>
struct Grouped {
  using document_type = T;

  QuerySpec query;
  std::vector<AggregateSpec::Field> keys;

  template <class Result>
  [[nodiscard]] auto summarize(Summary summary, AggregateSpec::Field value = {}) const {
    static_assert(
        requires(const Key& key) { key < key; },
        "tandem: the groups are a std::map, so their keys need operator<");
    const auto results = query.aggregate({keys, summary, std::move(value)});
    std::map<Key, Result> groups;
    for (const auto& group : results)
      groups.emplace_hint(groups.end(), key_from<Key>(group.keys),
                          from_literal<Result>(group.value));
    if (groups.size() == results.size()) return groups;
    throw UsageError(
        "group_by found different stored keys that their type's operator< takes as equal; group by "
        "the member that holds the value");
  }
  [[nodiscard]] std::vector<Key> distinct_keys() const {
    std::vector<Key> all;
    for (const auto& group : query.aggregate({keys})) all.push_back(key_from<Key>(group.keys));
    return all;
  }
};

}  // namespace tandem::detail
