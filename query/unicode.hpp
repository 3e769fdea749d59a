#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "tandem/detail/term.hpp"

// Text matching for queries. It uses Unicode's tables and no locale, so that results are the same
// on every machine and backend.
namespace tandem::detail {

/// Folds case: replaces each code point by the lower case of its upper case. Bytes that are not
/// valid UTF-8 are copied unchanged.
[[nodiscard]] std::string fold_case(std::string_view text);

/// The arguments for SQL's translate(): each code point in `from` folds to the code point at the
/// same position in `to`.
struct Folding {
  std::string from;
  std::string to;
};
/// Returns the case folding that SQL needs to match the pattern `folded`, which is already folded:
/// only the code points that fold to one in the pattern.
[[nodiscard]] Folding folding_for(std::string_view folded);

/// Returns the least UTF-8 string that sorts after every string that starts with `prefix`, or
/// nullopt if there is none. `prefix` must be valid UTF-8.
[[nodiscard]] std::optional<std::string> past_prefix(std::string prefix);

/// Whether `text` matches `pattern` bytewise. `op` is equal, starts_with, ends_with or contains.
[[nodiscard]] bool match_text(Op op, std::string_view text, std::string_view pattern);

}  // namespace tandem::detail
