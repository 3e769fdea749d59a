#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "tandem/detail/term.hpp"

namespace tandem::detail {

/// A node in an expression as the user wrote it. tandem/detail/term.hpp declares the functions that
/// build terms; bind.hpp checks them against a document type.
struct Term {
  Op op = Op::literal;
  std::vector<TermPtr> operands{};
  /// For Op::member, the stored key of the member.
  std::string key{};
  /// The value of an Op::literal, or the list of values of an Op::in.
  std::vector<Literal> values{};
  /// The number of tests in this subtree and its depth, as tandem/limits.hpp counts them.
  std::size_t tests = 0;
  std::size_t depth = 0;
};

/// Dereferences `term`. Throws UsageError if it is null, as it is in a moved-from Predicate or
/// Field.
[[nodiscard]] const Term& checked_term(const TermPtr& term);

}  // namespace tandem::detail
