#pragma once

#include <exception>
#include <memory>

#include "backends/sqlite/statements.hpp"

namespace tandem::detail::sqlite {

/// What a transaction shares with the results that it has open.
struct ConnectionHealth {
  /// The first error of the transaction, which is repeated until it is rolled back.
  std::exception_ptr failure;
  bool lost = false;

  /// Throws unless work may go on.
  void check(const DatabaseHandle& handle) const;
};

/// Steps to the first row now, and to each later one when it is asked for.
[[nodiscard]] std::unique_ptr<Rows> read_lazily(DatabaseHandle& handle,
                                                StatementCache::Loan statement,
                                                ConnectionHealth& health);
/// Runs the statement to its end, so that the result pins nothing and sees no later write.
[[nodiscard]] std::unique_ptr<Rows> read_whole(DatabaseHandle& handle, const Statement& statement);

}  // namespace tandem::detail::sqlite
