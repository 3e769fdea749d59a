#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "documentstore/types/field_table.hpp"
#include "query/scalar.hpp"

// A predicate bound to a type. It has no `not` above a leaf, so SQL's NULL can stand for false.
namespace tandem::detail {

struct Operand {
  enum class Base : std::uint8_t { document, element, element_key, constant };

  Base base = Base::constant;
  /// For an element: how many any_of stand around the one that it belongs to.
  std::size_t level = 0;
  const Type* root = nullptr;
  /// May lead through optionals, where a test beside this one has found them set.
  MemberPath path{};
  bool nullable = false;
  /// The constant, or what stands in for an empty optional.
  Scalar value{};
  /// The size of the value, in place of the value.
  bool is_size = false;

  [[nodiscard]] static Operand field(const Type& document, MemberPath path);
  [[nodiscard]] static Operand constant(Scalar value) { return {.value = std::move(value)}; }

  [[nodiscard]] const Type& declared() const { return path.empty() ? *root : *path.back()->type; }
  [[nodiscard]] const Type& stored() const { return without_optional(declared()); }
  [[nodiscard]] const Type& type() const { return is_size ? type_of<std::int64_t> : stored(); }
  [[nodiscard]] std::string name() const { return path.empty() ? "the element" : dotted(path); }
  /// Whether it is just that field of the document.
  [[nodiscard]] bool is(const MemberPath& field) const {
    return base == Base::document && !is_size && is_null(value) && path == field;
  }
};

/// The default one is always true.
struct Condition {
  enum class Form : std::uint8_t { all, any, compare, text, in, any_of };

  Form form = Form::all;
  Op op = Op::equal;
  /// For text, in and any_of.
  bool negated = false;
  /// For text; the constant is folded already.
  bool ignoring_case = false;
  /// Only text has a constant on the left. A constant is of the other side's type.
  Operand left{};
  Operand right{};
  /// For in: sorted, and with no null.
  std::vector<Scalar> list{};
  /// any_of has one.
  std::vector<Condition> children{};
  /// For any_of.
  std::size_t level = 0;

  [[nodiscard]] static Condition constant(bool value) { return {value ? Form::all : Form::any}; }
  [[nodiscard]] bool is_constant(bool value) const {
    return children.empty() && form == (value ? Form::all : Form::any);
  }
};

/// `form` is all or any.
[[nodiscard]] Condition joined(Condition::Form form, std::vector<Condition> parts);
[[nodiscard]] Condition both(Condition one, Condition other);
[[nodiscard]] Condition either(Condition one, Condition other);
[[nodiscard]] Condition negation(Condition condition);
/// The value must be null, or of the operand's type.
[[nodiscard]] Condition comparison(Operand left, Op op, Scalar value);
[[nodiscard]] Condition membership(Operand left, std::vector<Scalar> values);
/// The element of a container, for the body of an any_of at this level.
[[nodiscard]] Operand element_of(const Operand& container, std::size_t level);
[[nodiscard]] Condition any_element(Operand container, std::size_t level, Condition body);

/// The object that a path leads to, inside the optional if it is one; null if one is empty.
[[nodiscard]] const void* object_at(const Type& root, const void* object, const MemberPath& path);
[[nodiscard]] ScalarView value_of(const Operand& operand, const void* document);
[[nodiscard]] bool holds(const Condition& condition, const void* document);

}  // namespace tandem::detail
