#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "tandem/detail/term.hpp"
#include "tandem/detail/type.hpp"

namespace tandem::detail {

/// What queries compare. A bool and an enum are their numbers; an empty optional is the least.
using Scalar = std::variant<std::monostate, std::int64_t, double, std::string, Instant>;
using ScalarView = std::variant<std::monostate, std::int64_t, double, std::string_view, Instant>;

[[nodiscard]] ScalarView view_of(const Scalar& scalar);
[[nodiscard]] Scalar copy_of(const ScalarView& view);
[[nodiscard]] inline bool is_null(const Scalar& scalar) { return scalar.index() == 0; }

/// Null for a null object. Any object of a type that has no order gives the same number.
[[nodiscard]] ScalarView scalar_at(const Type& type, const void* object);
/// Numbers compare by exact value, and text bytewise.
[[nodiscard]] std::partial_ordering compare_scalars(const ScalarView& one, const ScalarView& other);
/// Appends bytes that sort as scalars of one type do. None is a prefix of another.
void append_key(std::string& key, const ScalarView& value);

/// A literal among the values of a type: it is `floor`, or lies between that and the next value.
struct Fitted {
  Scalar floor;
  bool exact = true;
};
/// Nothing for NaN. Throws UsageError, naming `field`, for a literal of another kind.
[[nodiscard]] std::optional<Fitted> fit(const Type& type, const Literal& literal,
                                        std::string_view field);

}  // namespace tandem::detail
