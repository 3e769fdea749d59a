#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "tandem/detail/term.hpp"

namespace tandem::detail {

/// Each code point as the lower case of its upper case. Bytes that are not UTF-8 stay.
[[nodiscard]] std::string fold_case(std::string_view text);

/// For SQL's translate(): the code points that fold to one in `folded`, and what each folds to.
struct Folding {
  std::string from;
  std::string to;
};
[[nodiscard]] Folding folding_for(std::string_view folded);

/// The least valid text above all that start with this valid prefix, if there is one.
[[nodiscard]] std::optional<std::string> past_prefix(std::string prefix);

/// `op` is equal, starts_with, ends_with or contains.
[[nodiscard]] bool match_text(Op op, std::string_view text, std::string_view pattern);

}  // namespace tandem::detail
