#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "tandem/detail/describe.hpp"
#include "tandem/detail/list_items.hpp"
#include "tandem/detail/term.hpp"

namespace tandem {

class Predicate;
template <class V>
class Field;

namespace detail {

/// Stands for the value type of a field that is named at run time, whose real type is not yet
/// known.
struct Untyped {};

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

/// Returns text that sorts among stored dates as `date` does, even if it is no valid date.
std::string date_literal(const std::chrono::year_month_day& date);

template <class T>
Literal literal_of(const T& value) {
  if constexpr (std::same_as<T, std::nullopt_t> || std::is_null_pointer_v<T>) {
    return {};
  } else if constexpr (HasConverter<T>) {
    return literal_of(Converter<T>::to(value));
  } else if constexpr (Wrapper<T>) {
    return literal_of(unwrap(value));
  } else if constexpr (Date<T>) {
    return date_literal(value);
  } else if constexpr (Bytes<T>) {
    return StandardConverter::to(value);
  } else if constexpr (AnyDuration<T>) {
    constexpr TimeUnit unit{T::period::num, T::period::den};
    if constexpr (std::integral<typename T::rep>) {
      if (std::in_range<std::int64_t>(value.count())) {
        return DurationLiteral{static_cast<std::int64_t>(value.count()), unit};
      }
    }
    return DurationLiteral{static_cast<double>(value.count()), unit};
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

template <class V>
concept HasProxy = kind_of<V>() == Kind::structure && ListIsSound<V>;

/// Returns the object that a query's lambda receives in place of a V: for a struct, an object with
/// a proxy for each listed member, under the same name; for any other type, a Field.
template <class V>
auto proxy(const TermPtr& term) {
  if constexpr (std::is_const_v<V>) {
    return proxy<std::remove_const_t<V>>(term);
  } else if constexpr (HasProxy<V>) {
    return tandem_proxy(Tag<V>{}, static_cast<const V*>(nullptr), term);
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

/// Whether V points to one value or to none. A raw pointer is what as() returns.
template <class V>
concept AnyPointer = SmartPointer<V> || (std::is_pointer_v<V> && !Text<V>);

/// Whether a query may compare an A with a B, which it may only if the comparison means the same in
/// C++ and on every backend.
template <class A, class B, class X = Plain<A>, class Y = Plain<B>>
consteval bool comparable() {
  constexpr auto either = []<class T>(Tag<T>) { return std::same_as<X, T> || std::same_as<Y, T>; };
  if ((is_secret<X>() || is_secret<Y>()) && !either(Tag<std::nullopt_t>{})) return false;
  if (either(Tag<Untyped>{}) || either(Tag<ParsedText>{})) return true;
  if (either(Tag<std::nullopt_t>{})) {
    return std::same_as<A, Field<std::optional<X>>> || std::same_as<B, Field<std::optional<Y>>>;
  }
  if (either(Tag<std::nullptr_t>{})) return AnyPointer<X> || AnyPointer<Y>;
  if constexpr (AnyDuration<X> && AnyDuration<Y>) {
    // SQL has no exact way to scale one field to the unit of another.
    return !is_a<A, Field> || !is_a<B, Field> ||
           std::same_as<typename X::period, typename Y::period>;
  }
  if constexpr ((Wrapper<X> || HasConverter<X> || Date<X> || Bytes<X>) && std::same_as<X, Y>) {
    return kind_of<X>() < Kind::optional;
  }
  if (Date<X> && !is_a<B, Field> && std::same_as<Y, std::chrono::sys_days>) return true;
  if (Date<Y> && !is_a<A, Field> && std::same_as<X, std::chrono::sys_days>) return true;
  if (either(Tag<bool>{}) || std::is_enum_v<X>) return std::same_as<X, Y>;
  return (std::is_arithmetic_v<X> && std::is_arithmetic_v<Y>) || (Text<X> && Text<Y>) ||
         (SystemTime<X> && SystemTime<Y>);
}

template <class V, Kind... kinds>
concept KindIn = std::same_as<V, Untyped> || (!Wrapper<V> && ((kind_of<V>() == kinds) || ...));

/// Whether values of V have an order that a query can use. A Converter promises only equality.
template <class V>
consteval bool has_order() {
  if constexpr (HasConverter<V>) {
    return false;
  } else if constexpr (Wrapper<V>) {
    return has_order<Wrapped<V>>();
  } else {
    return std::same_as<V, Untyped> || Date<V> || std::same_as<V, std::string_view> ||
           kind_of<V>() < Kind::converted;
  }
}

}  // namespace detail

/// A condition on a document, built by comparing Fields. A Predicate can be stored and combined
/// with `&&`, `||` and `!`, and is tied to no document type until `where` applies it. A
/// default-constructed Predicate is always true.
class Predicate : public detail::Expression {
 public:
  Predicate() : Predicate(true) {}
  /// A condition that is always true, or always false.
  template <std::same_as<bool> B>
  explicit Predicate(B constant) : Expression(detail::literal_term(constant)) {}
  /// For Tandem's own use.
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
  /// The number of bytes in a string.
  [[nodiscard]] Field<std::size_t> length() const
    requires detail::KindIn<V, Kind::string>
  {
    return size();
  }
  /// Whether a string or a container has nothing in it.
  [[nodiscard]] Predicate empty() const
    requires detail::KindIn<V, Kind::string, Kind::list, Kind::set, Kind::map>
  {
    return size() == 0;
  }
  /// Whether a string starts with the text, byte for byte.
  template <class T>
  [[nodiscard]] Predicate starts_with(const T& text) const
    requires detail::KindIn<V, Kind::string>
  {
    return test(Op::starts_with, detail::text_term(text));
  }
  /// Whether a string ends with the text, byte for byte.
  template <class T>
  [[nodiscard]] Predicate ends_with(const T& text) const
    requires detail::KindIn<V, Kind::string>
  {
    return test(Op::ends_with, detail::text_term(text));
  }
  /// Whether a string contains the text, or a set or a map has the key.
  template <class T>
  [[nodiscard]] Predicate contains(const T& key) const
    requires detail::KindIn<V, Kind::string, Kind::set, Kind::map>
  {
    if constexpr (std::same_as<V, std::string>) {
      return test(Op::contains, detail::text_term(key));
    } else if constexpr (!std::same_as<V, detail::Untyped>) {
      static_assert(detail::comparable<typename V::key_type, T>(),
                    "tandem: these types cannot be compared in a query");
    }
    return test(Op::contains, detail::term_of(key));
  }
  /// The number of ticks in a duration.
  [[nodiscard]] auto count() const
    requires detail::Duration<V>
  {
    return Field<typename V::rep>(detail::make_term(Op::count, {term_in(*this)}));
  }
  /// Whether an optional, a pointer or a Secret is set.
  [[nodiscard]] Predicate has_value() const
    requires detail::KindIn<V, Kind::optional> || std::same_as<V, Secret>
  {
    return test(Op::not_equal, detail::literal_term({}));
  }
  /// The value of an optional, or `fallback` if it is empty.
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

  /// Does not compile: a query cannot pass a field to other code.
  operator V() const {  // NOLINT(*-explicit-constructor)
    static_assert(detail::never<V>, "tandem: a query cannot compute with a field, or pass it on");
    return {};
  }
  /// Does not compile: use value_or() or any_of().
  [[nodiscard]] Field<detail::Plain<V>> operator*() const {
    static_assert(detail::never<V>, "tandem: the optional may be empty; use value_or or any_of");
    return Field<detail::Plain<V>>(nullptr);
  }
  /// Does not compile: use value_or() or any_of().
  auto operator->() const {
    if constexpr (detail::AnyPointer<V>) {
      static_assert(detail::never<V>, "tandem: the pointer may be null; use any_of");
      return static_cast<const detail::Pointee<V>*>(nullptr);
    } else {
      static_assert(detail::never<V>, "tandem: the optional may be empty; use value_or or any_of");
      return static_cast<const detail::Plain<V>*>(nullptr);
    }
  }

 private:
  [[nodiscard]] Predicate test(Op op, detail::TermPtr operand) const {
    return Predicate(detail::make_term(op, {term_in(*this), std::move(operand)}));
  }
};

namespace detail {

struct IdProxy {
  Field<std::string> text;

  [[nodiscard]] const Field<std::string>& str() const { return text; }
  [[nodiscard]] Predicate empty() const {
    return Predicate(make_term(Op::equal, {term_in(text), literal_term(std::string())}));
  }
};
template <class T>
IdProxy tandem_proxy(Tag<Id<T>> /*type*/, const Id<T>* /*self*/, const TermPtr& term) {
  return {Field<std::string>(term)};
}

template <Wrapper V>
auto wrapper_proxy(const TermPtr& term) {
  return tandem_proxy(Tag<V>{}, static_cast<const V*>(nullptr), term);
}

template <class First, class Second>
struct PairProxy {
  ProxyOf<First> first;
  ProxyOf<Second> second;
};

/// Stands for one element of a pair or tuple. Argument-dependent lookup finds it for `get<0>(r.x)`,
/// as it finds std::get on a loaded struct.
template <std::size_t index, PairOrTuple V>
[[nodiscard]] auto get(const Field<V>& tuple) {
  return member_proxy<PartOf<index, V>>(term_in(tuple), std::to_string(index));
}

}  // namespace detail

/// Stands for an Id or a TANDEM_VALUE. It can be compared, and has the type's member and getter.
template <detail::Wrapper V>
class Field<V> : public detail::Expression, public decltype(detail::wrapper_proxy<V>(nullptr)) {
  using Members = decltype(detail::wrapper_proxy<V>(nullptr));

 public:
  /// For Tandem's own use.
  explicit Field(const detail::TermPtr& term)
      : Expression(term), Members(detail::wrapper_proxy<V>(term)) {}
};

/// Stands for a pair, and has its `first` and `second`.
template <class First, class Second>
class Field<std::pair<First, Second>> : public detail::Expression,
                                        public detail::PairProxy<First, Second> {
 public:
  /// For Tandem's own use.
  explicit Field(const detail::TermPtr& term)
      : Expression(term),
        detail::PairProxy<First, Second>{detail::member_proxy<First>(term, "0"),
                                         detail::member_proxy<Second>(term, "1")} {}
};

/// Names a field at run time by its stored key, with dots between nested keys. Write `\.` for a dot
/// inside a key. An unknown name, or a comparison of mismatched types, throws UsageError when the
/// query runs.
[[nodiscard]] Field<detail::Untyped> field(std::string_view path);

/// Wraps text, such as a request parameter, so that a query parses it as the type of the field that
/// it is compared with: `field("priority") > parsed("3")`.
[[nodiscard]] inline detail::ParsedText parsed(std::string text) { return {std::move(text)}; }

namespace detail {

/// Whether K can name a field of T: it is a pointer to a member or to its getter, a generic
/// lambda that returns the field, or the result of field().
template <class K, class T>
concept FieldKey = (std::is_member_pointer_v<K> && std::invocable<K, const T&>) || is_a<K, Field> ||
                   std::invocable<const K&, const ProxyOf<T>&>;

template <class K, class T>
auto key_value_tag() {
  if constexpr (is_a<K, Field> || !FieldKey<K, T>) {
    return Tag<Untyped>();
  } else if constexpr (std::is_member_pointer_v<K>) {
    return Tag<Plain<std::remove_cvref_t<std::invoke_result_t<K, const T&>>>>();
  } else {
    return Tag<Plain<std::remove_cvref_t<std::invoke_result_t<const K&, const ProxyOf<T>&>>>>();
  }
}
/// The type of the field of T that K names, without any optional.
template <class K, class T>
using KeyValue = typename decltype(key_value_tag<K, T>())::type;

template <class T, class K>
auto key_term(const K& key) {
  static_assert(FieldKey<K, T>,
                "tandem: name a field as &Type::member, by a generic lambda, or with field()");
  if constexpr (!FieldKey<K, T>) {
    return TermPtr();
  } else if constexpr (std::is_member_object_pointer_v<K>) {
    return member_term(type_of<T>, &(static_cast<const T*>(prototype_of(type_of<T>))->*key));
  } else if constexpr (std::is_member_function_pointer_v<K>) {
    return getter_term(tandem_key_of(Tag<T>{}, static_cast<const T*>(nullptr), key));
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
