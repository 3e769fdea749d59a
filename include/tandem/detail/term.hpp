#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "tandem/detail/type.hpp"

// Builds the expression tree of a predicate or a sort key, as the user wrote it. The tree names
// fields by their stored keys, so one tree can be applied to any document type that has those keys.
namespace tandem::detail {

/// A point in time: whole seconds since the Unix epoch, and a fraction from 0 to 999,999,999 ns.
struct Instant {
  std::int64_t seconds = 0;
  std::int64_t nanoseconds = 0;

  bool operator==(const Instant&) const = default;
  auto operator<=>(const Instant&) const = default;
};
/// Converts a time point's tick count to an Instant. A result that would overflow is clamped to a
/// time far outside the years that can be stored.
Instant instant_of(std::int64_t ticks, std::int64_t tick_nanoseconds);

/// Text that is parsed, when the query runs, as the type of the field that it is compared with.
struct ParsedText {
  std::string text;
};

/// A std::chrono::duration: a number of ticks, and the length of one.
struct DurationLiteral {
  std::variant<std::int64_t, double> count;
  TimeUnit unit;
};

using Literal = std::variant<std::monostate, bool, std::int64_t, std::uint64_t, double, std::string,
                             Instant, ParsedText, DurationLiteral>;

enum class Op : std::uint8_t {
  // Operations that yield a value.
  document,
  element,
  element_key,
  member,
  literal,
  size,
  /// A duration as a plain number.
  count,
  value_or,
  // Operations that yield true or false. A value may also be used as a test: a bool passes if it is
  // true, and an optional if it is set.
  equal,
  not_equal,
  less,
  less_equal,
  greater,
  greater_equal,
  starts_with,
  ends_with,
  contains,
  in,
  ignoring_case,
  any_of,
  negate,
  all,
  any,
};

struct Term;
using TermPtr = std::shared_ptr<const Term>;

// The functions that build terms throw UsageError if the tree exceeds a limit in tandem/limits.hpp.
TermPtr make_term(Op op, std::vector<TermPtr> operands = {});
TermPtr literal_term(Literal value);
TermPtr member_term(TermPtr parent, std::string_view key);
/// Returns the term for the member that lies at `address` in prototype_of(type).
TermPtr member_term(const Type& type, const void* address);
/// Returns the term for the member whose getter is listed with `key`. Throws UsageError if `key` is
/// null, which means that the getter is not listed.
TermPtr getter_term(const char* key);
TermPtr in_term(TermPtr value, std::vector<Literal> list);
/// Joins two tests with AND if `op` is Op::all, or with OR if it is Op::any.
TermPtr joined_term(Op op, TermPtr left, TermPtr right);

using KeyPath = std::vector<std::string>;
/// Returns the stored keys that lead from the document to the member that `term` names. Throws
/// UsageError if `term` is anything but a member of the document.
KeyPath key_path(const TermPtr& term);

}  // namespace tandem::detail
