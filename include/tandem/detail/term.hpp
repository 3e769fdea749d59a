#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

// An expression as the user wrote it. Fields go by their keys, so one tree fits many types.
namespace tandem::detail {

struct Type;

struct Instant {
  std::int64_t seconds = 0;
  std::int64_t nanoseconds = 0;

  bool operator==(const Instant&) const = default;
  auto operator<=>(const Instant&) const = default;
};
/// Saturates far outside the years that can be stored.
Instant instant_of(std::int64_t ticks, std::int64_t tick_nanoseconds);

/// Text to be read as the type of whatever it is compared with.
struct ParsedText {
  std::string text;
};

using Literal = std::variant<std::monostate, bool, std::int64_t, std::uint64_t, double, std::string,
                             Instant, ParsedText>;

enum class Op : std::uint8_t {
  // Values.
  document,
  element,
  element_key,
  member,
  literal,
  size,
  value_or,
  // Tests. A value used as a test is true if it is `true`, or an optional that is set.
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

// These throw UsageError for a tree past the limits.
TermPtr make_term(Op op, std::vector<TermPtr> operands = {});
TermPtr literal_term(Literal value);
TermPtr member_term(TermPtr parent, std::string_view key);
/// The member at this address in the prototype of `type`.
TermPtr member_term(const Type& type, const void* address);
TermPtr in_term(TermPtr value, std::vector<Literal> list);
/// `op` is `all` or `any`.
TermPtr joined_term(Op op, TermPtr left, TermPtr right);

using KeyPath = std::vector<std::string>;
/// The keys that lead from the document to a member. Throws UsageError for any other term.
KeyPath key_path(const TermPtr& term);

}  // namespace tandem::detail
