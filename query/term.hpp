#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "tandem/detail/term.hpp"

namespace tandem::detail {

struct Term {
  Op op = Op::literal;
  std::vector<TermPtr> operands{};
  std::string key{};
  /// One for a literal; any number for `in`.
  std::vector<Literal> values{};
  std::size_t tests = 0;
  std::size_t depth = 0;
};

/// Throws UsageError for null, which is what a Predicate holds once it has been moved from.
[[nodiscard]] const Term& checked_term(const TermPtr& term);

}  // namespace tandem::detail
