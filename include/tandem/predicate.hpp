#pragma once

#include <concepts>
#include <initializer_list>
#include <optional>
#include <ranges>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "tandem/alternatives.hpp"
#include "tandem/field.hpp"

// The operators and functions from which predicates are built. Each named function accepts both
// Fields and plain values, so the same lambda works in a query and on a loaded struct.
namespace tandem {
namespace detail {

template <class A, class B>
concept EitherField = is_a<A, Field> || is_a<B, Field>;
template <class A, class B>
concept EitherExpression = IsExpression<A> || IsExpression<B>;

template <class A, class B>
auto compare(Op op, const A& left, const B& right) {
  constexpr bool alike = comparable<A, B>();
  constexpr bool secret = is_secret<Plain<A>>() || is_secret<Plain<B>>();
  static_assert(alike || !secret, "tandem: a secret cannot be queried, except with has_value()");
  static_assert(alike || secret, "tandem: these types cannot be compared in a query");
  if constexpr (alike) {
    return Predicate(make_term(op, {term_of(left), term_of(right)}));
  } else {
    return Predicate();
  }
}

template <class A, class B>
auto compare_order(Op op, const A& left, const B& right) {
  if constexpr (comparable<A, B>()) {
    static_assert(has_order<Plain<std::conditional_t<is_a<A, Field>, A, B>>>() ||
                      std::same_as<A, std::nullopt_t> || std::same_as<B, std::nullopt_t>,
                  "tandem: this field has no order; compare it with == or !=");
  }
  return compare(op, left, right);
}

template <class T>
inline constexpr bool is_test = std::same_as<T, Predicate> || std::same_as<T, bool>;
template <class V>
inline constexpr bool is_test<Field<V>> = AnyPointer<V> || KindIn<V, Kind::boolean, Kind::optional>;

template <class T>
auto test_term(T test) {
  static_assert(is_test<T>, "tandem: expected a comparison, a bool field or an optional field");
  if constexpr (IsExpression<T>) {
    return take_term(std::move(test));
  } else if constexpr (is_test<T>) {
    return literal_term(test);
  } else {
    return TermPtr();
  }
}

template <class A, class B>
Predicate join_tests(Op op, A left, B right) {
  static_assert(IsExpression<A>,
                "tandem: a plain bool before && or || would not short-circuit; put it last");
  return Predicate(joined_term(op, test_term(std::move(left)), test_term(std::move(right))));
}

/// Whether F can be called with a proxy. A generic lambda is accepted without instantiating its
/// body, so that a mistake in the body is reported once, as itself, and not as an unsatisfied
/// constraint.
template <class F, class Proxy>
concept Traceable =
    (std::is_class_v<F> && !requires { &F::operator(); }) || std::invocable<const F&, const Proxy&>;

/// Calls a predicate's lambda on a proxy, and returns the expression tree that the lambda builds.
template <class F, class Proxy>
auto trace(const F& test, const Proxy& proxy) {
  constexpr bool generic = Traceable<F, Proxy>;
  static_assert(generic, "tandem: a predicate must be a generic lambda: [](const auto& x) { ... }");
  if constexpr (generic) {
    return test_term(test(proxy));
  } else {
    return TermPtr();
  }
}

template <class V>
auto element_proxy(const TermPtr& element) {
  if constexpr (std::same_as<V, Untyped>) {
    return Field<Untyped>(element);
  } else if constexpr (AnyMap<V>) {
    using Key = typename V::key_type;
    using Mapped = typename V::mapped_type;
    return PairProxy<Key, Mapped>{proxy<Key>(make_term(Op::element_key, {element})),
                                  proxy<Mapped>(element)};
  } else if constexpr (SmartPointer<V>) {
    return proxy<Pointee<V>>(element);
  } else if constexpr (std::is_pointer_v<V>) {
    return proxy<Pointee<V>>(StoredAsObject<Pointee<V>> ? element : member_term(element, "value"));
  } else {
    return proxy<typename V::value_type>(element);
  }
}

template <class V, class F>
auto any_in_field(const Field<V>& container, const F& test) {
  static_assert(AnyPointer<V> || KindIn<V, Kind::optional, Kind::list, Kind::set, Kind::map>,
                "tandem: any_of needs an optional, a pointer, a list, a set or a map");
  const auto element = make_term(Op::element);
  const auto any_in = [&](const TermPtr& range, const TermPtr& body) {
    return make_term(Op::any_of, {range, element, body});
  };
  if constexpr (!requires { requires SmartPointer<V> && ListedBase<Pointee<V>>; }) {
    return Predicate(any_in(term_in(container), trace(test, element_proxy<V>(element))));
  } else if constexpr (Listed<Pointee<V>>) {
    // The members of the base class are stored with each subtype, so each subtype is tested.
    const auto body = trace(test, element_proxy<V>(element));
    auto found = literal_term(false);
    for (const char* tag : tags_of<V>().tags) {
      found = joined_term(Op::any, std::move(found),
                          any_in(member_term(term_in(container), tag), body));
    }
    return Predicate(std::move(found));
  } else {
    static_assert(never<V>, "tandem: use holds or as, or give the base class TANDEM_FIELDS");
    return Predicate();
  }
}

template <class T>
concept Integer = std::integral<T> && !std::same_as<T, bool> && !std::same_as<T, char>;

bool match_ignoring_case(Op op, std::string_view text, std::string_view pattern);

template <class T>
auto ignoring_case(Op op, const T& text, std::string_view pattern) {
  if constexpr (IsExpression<T>) {
    return Predicate(
        make_term(Op::ignoring_case, {make_term(op, {text_term(text), term_of(pattern)})}));
  } else {
    return match_ignoring_case(op, text, pattern);
  }
}

}  // namespace detail

/// Tests that a field equals a value or another field. Numbers compare by exact value.
template <class A, class B>
  requires detail::EitherField<A, B>
Predicate operator==(const A& left, const B& right) {
  return detail::compare(detail::Op::equal, left, right);
}
/// Tests that a field differs from a value or another field.
template <class A, class B>
  requires detail::EitherField<A, B>
Predicate operator!=(const A& left, const B& right) {
  return detail::compare(detail::Op::not_equal, left, right);
}
/// Tests that the left side is less than the right. At least one is a field.
template <class A, class B>
  requires detail::EitherField<A, B>
Predicate operator<(const A& left, const B& right) {
  return detail::compare_order(detail::Op::less, left, right);
}
/// Tests that the left side is at most the right. At least one is a field.
template <class A, class B>
  requires detail::EitherField<A, B>
Predicate operator<=(const A& left, const B& right) {
  return detail::compare_order(detail::Op::less_equal, left, right);
}
/// Tests that the left side is greater than the right. At least one is a field.
template <class A, class B>
  requires detail::EitherField<A, B>
Predicate operator>(const A& left, const B& right) {
  return detail::compare_order(detail::Op::greater, left, right);
}
/// Tests that the left side is at least the right. At least one is a field.
template <class A, class B>
  requires detail::EitherField<A, B>
Predicate operator>=(const A& left, const B& right) {
  return detail::compare_order(detail::Op::greater_equal, left, right);
}

// Arithmetic on a field does not compile. For a number, Field's conversion operator reports that;
// strings and times never reach that operator, so these overloads give the message instead.
/// Does not compile: a query cannot compute with a field.
template <class A, class B>
  requires detail::EitherField<A, B>
Field<detail::Untyped> operator+(const A& /*left*/, const B& /*right*/) {
  static_assert(detail::never<A>, "tandem: a query cannot compute with a field");
  return Field<detail::Untyped>(nullptr);
}
/// Does not compile: a query cannot compute with a field.
template <class A, class B>
  requires detail::EitherField<A, B>
Field<detail::Untyped> operator-(const A& left, const B& right) {
  return left + right;
}

/// Tests that both conditions hold.
template <class A, class B>
  requires detail::EitherExpression<A, B>
Predicate operator&&(A left, B right) {
  return detail::join_tests(detail::Op::all, std::move(left), std::move(right));
}
/// Tests that either condition holds.
template <class A, class B>
  requires detail::EitherExpression<A, B>
Predicate operator||(A left, B right) {
  return detail::join_tests(detail::Op::any, std::move(left), std::move(right));
}
/// Tests that the condition does not hold.
template <detail::IsExpression A>
Predicate operator!(A test) {
  return Predicate(detail::make_term(detail::Op::negate, {detail::test_term(std::move(test))}));
}

/// Converts a generic lambda that tests a T into a Predicate, which can be combined with other
/// Predicates at run time.
template <detail::Listed T, std::copy_constructible F>
[[nodiscard]] Predicate predicate(const F& test) {
  return Predicate(detail::trace(test, detail::proxy<T>(detail::make_term(detail::Op::document))));
}

/// Tests whether any element of a container passes `test`. An optional or a pointer is treated as a
/// container of one element or none. The elements of a map have the members `first` and `second`.
template <class Range, std::copy_constructible F>
  requires detail::is_a<Range, Field> || detail::is_a<Range, std::optional> ||
           detail::AnyPointer<Range> || std::ranges::input_range<const Range>
[[nodiscard]] auto any_of(const Range& range, const F& test) {
  if constexpr (detail::is_a<Range, Field>) {
    return detail::any_in_field(range, test);
  } else if constexpr (detail::is_a<Range, std::optional> || detail::AnyPointer<Range>) {
    return static_cast<bool>(range) && static_cast<bool>(test(*range));
  } else {
    // `test` may compare a list of plain values with Fields. The result is then a Predicate rather
    // than a bool.
    using Result = std::remove_cvref_t<decltype(test(*std::ranges::begin(range)))>;
    std::conditional_t<detail::IsExpression<Result>, Predicate, bool> found{false};
    for (const auto& element : range) found = std::move(found) || test(element);
    return found;
  }
}

/// Tests whether `value` is a substring of a string, a key of a map, or an element of any other
/// range.
template <class Range, class T>
  requires detail::is_a<Range, Field> || detail::Text<Range> ||
           std::ranges::input_range<const Range>
[[nodiscard]] auto contains(const Range& range, const T& value) {
  using detail::Op;
  if constexpr (std::same_as<Range, Field<detail::Untyped>>) {
    return range.contains(value);
  } else if constexpr (detail::Text<detail::Plain<Range>>) {
    if constexpr (detail::EitherField<Range, T>) {
      return Predicate(
          detail::make_term(Op::contains, {detail::text_term(range), detail::text_term(value)}));
    } else {
      return std::string_view(range).find(value) != std::string_view::npos;
    }
  } else if constexpr (requires { typename detail::Plain<Range>::mapped_type; }) {
    if constexpr (detail::is_a<Range, Field>) {
      return range.contains(value);
    } else {
      return tandem::contains(std::views::keys(range), value);
    }
  } else if constexpr (detail::is_a<T, Field> && !detail::is_a<Range, Field>) {
    using Item = std::ranges::range_value_t<const Range>;
    static_assert(detail::comparable<Item, T>(),
                  "tandem: these types cannot be compared in a query");
    std::vector<detail::Literal> list;
    if constexpr (std::ranges::sized_range<decltype(range)>) list.reserve(std::ranges::size(range));
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): reserved above, where it can be.
    for (const auto& item : range) list.push_back(detail::literal_of<Item>(item));
    return Predicate(detail::in_term(term_in(value), std::move(list)));
  } else {
    return tandem::any_of(range, [&]<class Item>(const Item& item) {
      if constexpr (detail::EitherField<Item, T>) {
        return detail::compare(Op::equal, item, value);
      } else if constexpr (detail::Integer<Item> && detail::Integer<T>) {
        return std::cmp_equal(item, value);
      } else {
        return item == value;
      }
    });
  }
}

/// Whether the value is in a list that is written in braces.
template <std::copy_constructible Item, class T>
[[nodiscard]] auto contains(std::initializer_list<Item> list, const T& value) {
  return tandem::contains(std::ranges::subrange(list.begin(), list.end()), value);
}

/// A type that the case-insensitive tests accept: a string, or a Field that stands for one.
template <class T>
concept TextOperand = detail::Text<T> || detail::is_a<T, Field>;

/// Whether two texts are equal but for case. Case is folded one code point at a time, by Unicode's
/// tables and independently of locale: "É" matches "é", but "ß" does not match "ss".
template <TextOperand T>
[[nodiscard]] auto equals_ignoring_case(const T& text, std::string_view other) {
  return detail::ignoring_case(detail::Op::equal, text, other);
}
/// Whether the text starts with `prefix`, with case folded as in equals_ignoring_case().
template <TextOperand T>
[[nodiscard]] auto starts_with_ignoring_case(const T& text, std::string_view prefix) {
  return detail::ignoring_case(detail::Op::starts_with, text, prefix);
}
/// Whether the text ends with `suffix`, with case folded as in equals_ignoring_case().
template <TextOperand T>
[[nodiscard]] auto ends_with_ignoring_case(const T& text, std::string_view suffix) {
  return detail::ignoring_case(detail::Op::ends_with, text, suffix);
}
/// Whether the text contains `part`, with case folded as in equals_ignoring_case().
template <TextOperand T>
[[nodiscard]] auto contains_ignoring_case(const T& text, std::string_view part) {
  return detail::ignoring_case(detail::Op::contains, text, part);
}

}  // namespace tandem
