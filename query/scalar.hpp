#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "documentstore/types/value.hpp"
#include "tandem/detail/term.hpp"

namespace tandem::detail {

/// A value as queries compare it. A bool or an enum is held as its number. An empty optional is
/// std::monostate, called null, which sorts before every other value.
using Scalar = std::variant<std::monostate, std::int64_t, double, std::string, Instant>;
using ScalarView = std::variant<std::monostate, std::int64_t, double, std::string_view, Instant>;

[[nodiscard]] ScalarView view_of(const Scalar& scalar);
[[nodiscard]] Scalar copy_of(const ScalarView& view);
[[nodiscard]] inline bool is_null(const Scalar& scalar) { return scalar.index() == 0; }

/// Reads the object as a scalar. A null pointer gives null. A struct, container or opaque value
/// gives 0, which is enough to test whether an optional is set. What is stored for a converted type
/// is put in `converted`, which must outlive the view.
[[nodiscard]] ScalarView scalar_at(const Type& type, const void* object, Value& converted);
/// Compares two scalars. Integers and doubles compare by exact value, and strings bytewise.
[[nodiscard]] std::partial_ordering compare_scalars(const ScalarView& one, const ScalarView& other);

inline constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63U;
/// Appends an encoding of `value` whose bytewise order matches compare_scalars() for values of one
/// type. No encoding is a prefix of another, so several can be concatenated into a compound key.
void append_key(std::string& key, const ScalarView& value);

/// A query's literal, converted to the type of the field that it is compared with.
struct ConvertedLiteral {
  /// The greatest value of the type that does not exceed the literal, or null if there is none.
  Scalar floor;
  /// Whether `floor` equals the literal. It does not when 2.5 is converted to an integer.
  bool exact = true;
};
/// Converts a literal for comparison with a field of `type`. Returns nullopt for NaN. Throws
/// UsageError, which names `field`, if the two cannot be compared, as with text and a number.
[[nodiscard]] std::optional<ConvertedLiteral> convert_literal(const Type& type,
                                                              const Literal& literal,
                                                              std::string_view field);

}  // namespace tandem::detail
