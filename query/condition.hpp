#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/types/field_table.hpp"
#include "query/scalar.hpp"

// A Condition is a predicate that has been checked against a document type. Backends either
// translate it to SQL or evaluate it in memory. The functions here simplify as they build, and push
// each negation down to a single test. With no NOT above a test, SQL's NULL can stand for false.
namespace tandem::detail {

/// What one of the six comparison operators means.
struct Comparator {
  std::string_view sql;
  /// The operator that gives the opposite result.
  Op opposite;
  /// The operator that gives the same result when the operands are swapped.
  Op mirrored;
  /// The result when the left operand is less than, equal to, or greater than the right operand.
  bool if_less, if_equal, if_greater;
};

/// The comparison operators, in the order in which Op lists them.
inline constexpr std::array<Comparator, 6> comparators{{
    {" = ", Op::not_equal, Op::equal, false, true, false},
    {" <> ", Op::equal, Op::not_equal, true, false, true},
    {" < ", Op::greater_equal, Op::greater, true, false, false},
    {" <= ", Op::greater, Op::greater_equal, true, true, false},
    {" > ", Op::less_equal, Op::less, false, false, true},
    {" >= ", Op::less, Op::less_equal, false, true, true},
}};

/// Returns the meaning of `op`, which must be one of the six comparison operators.
[[nodiscard]] constexpr const Comparator& comparator(Op op) {
  return comparators[static_cast<std::size_t>(op) - static_cast<std::size_t>(Op::equal)];
}

/// A value that a Condition tests or a query sorts by: a constant, or a field of the document or of
/// a container's element.
struct Operand {
  enum class Base : std::uint8_t { document, element, element_key, constant };

  Base base = Base::constant;
  /// For an element or its key, identifies the any_of that it belongs to: the number of other
  /// any_ofs that enclose that one.
  std::size_t level = 0;
  /// The type of the document or element at which `path` starts.
  const Type* root = nullptr;
  /// The members that lead to the field. The path may cross an optional, in which case the binder
  /// adds a separate test that the optional holds a value.
  MemberPath path{};
  /// Whether the operand can be null, which is how an empty optional is represented.
  bool nullable = false;
  /// The value of a constant. For a field, the value_or() fallback, or null if there is none.
  Scalar value{};
  /// Whether the operand is the size of the string or container rather than its value.
  bool is_size = false;
  /// For an element or its key, whether its map is stored as an array of pairs.
  bool in_pair = false;

  [[nodiscard]] static Operand field(const Type& document, MemberPath path);
  [[nodiscard]] static Operand constant(Scalar value) { return {.value = std::move(value)}; }

  /// declared() is the field's type as the struct declares it, and stored() is that without any
  /// optional. type() is the type that is compared, which differs from stored() for a size and for
  /// a converted type.
  [[nodiscard]] const Type& declared() const { return path.empty() ? *root : *path.back()->type; }
  [[nodiscard]] const Type& stored() const { return without_optional(declared()); }
  [[nodiscard]] const Type& type() const {
    return is_size ? type_of<std::int64_t> : as_stored(stored());
  }
  /// The type that a literal is converted to. Unlike type(), it tells a date from other text.
  [[nodiscard]] const Type& literal_type() const { return is_size ? type() : stored(); }
  [[nodiscard]] std::string name() const { return path.empty() ? "the element" : dotted(path); }
  /// Whether the operand is exactly that field of the document, with no size() or value_or()
  /// applied.
  [[nodiscard]] bool is(const MemberPath& field) const {
    return base == Base::document && !is_size && is_null(value) && path == field;
  }
};

/// A node in a bound predicate. A default-constructed Condition is always true.
struct Condition {
  enum class Form : std::uint8_t { all, any, compare, text, in, any_of };

  Form form = Form::all;
  Op op = Op::equal;
  /// Inverts the result of a `text`, `in` or `any_of` test. Other forms are negated by rewriting.
  bool negated = false;
  /// Makes a `text` test ignore case. The constant in `right` is already case-folded.
  bool ignoring_case = false;
  /// The operands. Only a `text` test may have a constant on the left. A constant has already been
  /// converted to the type of the other operand.
  Operand left{};
  Operand right{};
  /// The values of an `in` test: sorted, distinct and never null.
  std::vector<Scalar> list{};
  /// The parts of an `all` or `any`. An `any_of` has one child, the test for each element.
  std::vector<Condition> children{};
  /// For an `any_of`, the number of other any_ofs that enclose it. Its element has this
  /// Operand::level.
  std::size_t level = 0;

  [[nodiscard]] static Condition constant(bool value) { return {value ? Form::all : Form::any}; }
  [[nodiscard]] bool is_constant(bool value) const {
    return children.empty() && form == (value ? Form::all : Form::any);
  }
};

/// Returns the AND (Form::all) or the OR (Form::any) of `parts`, flattened and with constants
/// removed.
[[nodiscard]] Condition joined(Condition::Form form, std::vector<Condition> parts);
[[nodiscard]] Condition both(Condition one, Condition other);
[[nodiscard]] Condition either(Condition one, Condition other);
[[nodiscard]] Condition negation(Condition condition);
/// Returns the test `left op value`. `value` must be null or of the operand's type.
[[nodiscard]] Condition comparison(Operand left, Op op, Scalar value);
/// Returns the test that `left` equals one of `values`, which may repeat and may include null.
[[nodiscard]] Condition membership(Operand left, std::vector<Scalar> values);
/// Returns the operand for an element of `container`, for use inside the any_of at `level`.
[[nodiscard]] Operand element_of(const Operand& container, std::size_t level);
/// Like element_of(), for the element's key in a map.
[[nodiscard]] Operand key_of(const Operand& map, std::size_t level);
/// Returns the test that some element of `container` passes `body`.
[[nodiscard]] Condition any_element(Operand container, std::size_t level, Condition body);

}  // namespace tandem::detail
