#pragma once

#include <cmath>
#include <string_view>
#include <variant>

#include "backends/sql/connection.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

/// Throws UsageError for text with a NUL character or invalid UTF-8. One engine would cut such text
/// short or refuse it while another accepted it, so it is refused on all of them.
inline void check_sql_text(std::string_view text) {
  if (text.find('\0') != std::string_view::npos)
    throw UsageError("text for the database holds a NUL character; remove or escape it");
  if (!is_utf8(text)) throw UsageError("text for the database is not valid UTF-8");
}

/// Throws UsageError for a parameter that not every engine can store: invalid text, or NaN.
inline void check_parameter(const Parameter& parameter) {
  if (const auto* text = std::get_if<std::string_view>(&parameter)) check_sql_text(*text);
  if (const auto* real = std::get_if<double>(&parameter); real != nullptr && std::isnan(*real))
    throw UsageError("a number for the database is NaN");
}

}  // namespace tandem::detail
