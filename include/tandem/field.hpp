#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "tandem/detail/term.hpp"
#include "tandem/detail/type.hpp"

namespace tandem {

class Predicate;
template <class V>
class Field;

namespace detail {

/// Stands for the value type of a field that is named at run time, whose real type is not yet
/// known.
struct Untyped {};

template <class T>
inline constexpr bool never = false;

template <class T>
concept Text = std::convertible_to<const T&, std::string_view> && !std::is_null_pointer_v<T> &&
               !std::same_as<T, nlohmann::json>;

/// The base of Field and Predicate. An Expression holds a tree that describes a computation, and
/// has no value of its own, so using it as a bool is a compile error.
class Expression {
 public:
  explicit Expression(TermPtr term) : term_(std::move(term)) {}

  template <std::same_as<bool> B>
  explicit operator B() const {
    static_assert(never<B>, "tandem: a query cannot branch on a field; use &&, || and !");
    return false;
  }

  friend const TermPtr& term_in(const Expression& self) { return self.term_; }
  friend TermPtr take_term(Expression&& self) { return std::move(self).term_; }

 private:
  TermPtr term_;
};

template <class T>
concept IsExpression = std::derived_from<T, Expression>;

template <class T>
Literal literal_of(const T& value) {
  if constexpr (std::same_as<T, std::nullopt_t>) {
    return {};
  } else if constexpr (is_a<T, std::optional>) {
    return value ? literal_of(*value) : Literal{};
  } else if constexpr (std::same_as<T, bool> || std::same_as<T, ParsedText>) {
    return value;
  } else if constexpr (std::is_enum_v<T> || std::signed_integral<T>) {
    return static_cast<std::int64_t>(value);
  } else if constexpr (std::integral<T>) {
    return static_cast<std::uint64_t>(value);
  } else if constexpr (std::same_as<T, double> || std::same_as<T, float>) {
    return static_cast<double>(value);
  } else if constexpr (SystemTime<T>) {
    return instant_of(value.time_since_epoch().count(), type_of<T>.tick_nanoseconds);
  } else if constexpr (Text<T>) {
    return std::string(std::string_view(value));
  } else {
    static_assert(never<T>, "tandem: a query cannot use a value of this type");
    return {};
  }
}

template <class T>
TermPtr term_of(const T& value) {
  if constexpr (IsExpression<T>) {
    return term_in(value);
  } else {
    return literal_term(literal_of(value));
  }
}

// Functions that reject misuse with a static_assert return `auto`. That makes the compiler
// instantiate them at once, so that Clang's error names the user's line.
template <class T>
auto text_term(const T& value) {
  constexpr bool text = Text<T> || std::same_as<T, char> || std::same_as<T, Field<std::string>> ||
                        std::same_as<T, Field<Untyped>>;
  static_assert(text, "tandem: this test needs text; for an optional, use value_or or any_of");
  if constexpr (std::same_as<T, char>) {
    return literal_term(std::string(1, value));
  } else {
    return term_of(value);
  }
}

/// Returns the object that a query's lambda receives in place of a V: for a struct, an object with
/// a proxy for each listed member, under the same name; for any other type, a Field.
template <class V>
auto proxy(const TermPtr& term) {
  if constexpr (kind_of<V>() == Kind::structure) {
    return tandem_proxy(Tag<V>{}, term);
  } else {
    return Field<V>(term);
  }
}
template <class V>
using ProxyOf = decltype(proxy<V>(nullptr));
template <class V>
auto member_proxy(const TermPtr& parent, std::string_view key) {
  return proxy<V>(member_term(parent, key));
}

template <class V>
struct Unwrapped {
  using type = V;
};
template <class V>
struct Unwrapped<std::optional<V>> : Unwrapped<V> {};
template <class V>
struct Unwrapped<Field<V>> : Unwrapped<V> {};
/// V with any Field and std::optional around it removed.
template <class V>
using Plain = typename Unwrapped<V>::type;

/// Whether a query may compare an A with a B, which it may only if the comparison means the same in
/// C++ and on every backend.
template <class A, class B, class X = Plain<A>, class Y = Plain<B>>
consteval bool comparable() {
  constexpr auto either = []<class T>(Tag<T>) { return std::same_as<X, T> || std::same_as<Y, T>; };
  if (either(Tag<Untyped>{}) || either(Tag<ParsedText>{})) return true;
  if (either(Tag<std::nullopt_t>{})) {
    return std::same_as<A, Field<std::optional<X>>> || std::same_as<B, Field<std::optional<Y>>>;
  }
  if (either(Tag<bool>{}) || std::is_enum_v<X>) return std::same_as<X, Y>;
  return (std::is_arithmetic_v<X> && std::is_arithmetic_v<Y>) || (Text<X> && Text<Y>) ||
         (SystemTime<X> && SystemTime<Y>);
}

template <class V, Kind... kinds>
concept KindIn = std::same_as<V, Untyped> || ((kind_of<V>() == kinds) || ...);

}  // namespace detail

/// A condition on a document, built by comparing Fields. A Predicate can be stored and combined
/// with `&&`, `||` and `!`, and is tied to no document type until `where` applies it. A
/// default-constructed Predicate is always true.
class Predicate : public detail::Expression {
 public:
  Predicate() : Predicate(true) {}
  template <std::same_as<bool> B>
  explicit Predicate(B constant) : Expression(detail::literal_term(constant)) {}
  explicit Predicate(detail::TermPtr term) : Expression(std::move(term)) {}
};

/// Stands for a member of type V inside a query's lambda. It has those operations of V that a query
/// can run, and records them instead of computing a result.
template <class V>
class Field : public detail::Expression {
  using Kind = detail::Kind;
  using Op = detail::Op;

 public:
  using Expression::Expression;

  /// The number of elements in a container, or of bytes in a string.
  [[nodiscard]] Field<std::size_t> size() const
    requires detail::KindIn<V, Kind::string, Kind::list, Kind::set, Kind::map>
  {
    return Field<std::size_t>(detail::make_term(Op::size, {term_in(*this)}));
  }
  [[nodiscard]] Field<std::size_t> length() const
    requires detail::KindIn<V, Kind::string>
  {
    return size();
  }
  [[nodiscard]] Predicate empty() const
    requires detail::KindIn<V, Kind::string, Kind::list, Kind::set, Kind::map>
  {
    return size() == 0;
  }
  template <class T>
  [[nodiscard]] Predicate starts_with(const T& text) const
    requires detail::KindIn<V, Kind::string>
  {
    return test(Op::starts_with, detail::text_term(text));
  }
  template <class T>
  [[nodiscard]] Predicate ends_with(const T& text) const
    requires detail::KindIn<V, Kind::string>
  {
    return test(Op::ends_with, detail::text_term(text));
  }
  template <class T>
  [[nodiscard]] Predicate contains(const T& key) const
    requires detail::KindIn<V, Kind::set, Kind::map>
  {
    if constexpr (!std::same_as<V, detail::Untyped>) {
      static_assert(detail::comparable<typename V::key_type, T>(),
                    "tandem: these types cannot be compared in a query");
    }
    return test(Op::contains, detail::term_of(key));
  }
  [[nodiscard]] Predicate has_value() const
    requires detail::KindIn<V, Kind::optional>
  {
    return test(Op::not_equal, detail::literal_term({}));
  }
  template <class T>
  [[nodiscard]] Field<detail::Plain<V>> value_or(const T& fallback) const
    requires detail::KindIn<V, Kind::optional>
  {
    static_assert(!detail::IsExpression<T>, "tandem: value_or takes a value, not a field");
    using Value = std::conditional_t<std::same_as<V, detail::Untyped>, const T&, detail::Plain<V>>;
    const auto literal = detail::term_of(static_cast<Value>(fallback));
    return Field<detail::Plain<V>>(detail::make_term(Op::value_or, {term_in(*this), literal}));
  }
  /// Names a member of a struct by its stored key. It is available only on a field that was named
  /// at run time, with field().
  template <class T>
  [[nodiscard]] Field<detail::Untyped> operator[](const T& key) const {
    constexpr bool named = std::same_as<V, detail::Untyped> && detail::Text<T>;
    static_assert(named, "tandem: a query cannot subscript this; use any_of, or field() on JSON");
    if constexpr (named) {
      return Field<detail::Untyped>(detail::member_term(term_in(*this), key));
    } else {
      return Field<detail::Untyped>(nullptr);
    }
  }

  // The operators below exist only to turn a misuse into a one-sentence compile error.

  operator V() const {  // NOLINT(*-explicit-constructor)
    static_assert(detail::never<V>, "tandem: a query cannot compute with a field, or pass it on");
    return {};
  }
  [[nodiscard]] Field<detail::Plain<V>> operator*() const {
    static_assert(detail::never<V>, "tandem: the optional may be empty; use value_or or any_of");
    return Field<detail::Plain<V>>(nullptr);
  }
  const detail::Plain<V>* operator->() const {
    static_assert(detail::never<V>, "tandem: the optional may be empty; use value_or or any_of");
    return nullptr;
  }

 private:
  [[nodiscard]] Predicate test(Op op, detail::TermPtr operand) const {
    return Predicate(detail::make_term(op, {term_in(*this), std::move(operand)}));
  }
};

/// Names a field at run time by its stored key, with dots between nested keys. Write `\.` for a dot
/// inside a key. An unknown name, or a comparison of mismatched types, throws UsageError when the
/// query runs.
[[nodiscard]] Field<detail::Untyped> field(std::string_view path);

/// Wraps text, such as a request parameter, so that a query parses it as the type of the field that
/// it is compared with: `field("priority") > parsed("3")`.
[[nodiscard]] inline detail::ParsedText parsed(std::string text) { return {std::move(text)}; }

namespace detail {

/// Whether K can name a field of T: it is a member pointer, a generic lambda that returns the
/// field, or the result of field().
template <class K, class T>
concept FieldKey = (std::is_member_object_pointer_v<K> && std::invocable<K, const T&>) ||
                   is_a<K, Field> || std::invocable<const K&, const ProxyOf<T>&>;

template <class T, class K>
auto key_term(const K& key) {
  static_assert(FieldKey<K, T>,
                "tandem: name a field as &Type::member, by a generic lambda, or with field()");
  if constexpr (!FieldKey<K, T>) {
    return TermPtr();
  } else if constexpr (std::is_member_object_pointer_v<K>) {
    return member_term(type_of<T>, &(static_cast<const T*>(prototype_of(type_of<T>))->*key));
  } else if constexpr (is_a<K, Field>) {
    return term_in(key);
  } else {
    const auto document = proxy<T>(make_term(Op::document));
    static_assert(is_a<std::remove_cvref_t<decltype(key(document))>, Field>,
                  "tandem: this lambda must return a field");
    return term_of(key(document));
  }
}

}  // namespace detail
}  // namespace tandem
