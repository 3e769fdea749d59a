#pragma once

#include <exception>
#include <memory>

#include "backends/sqlite/statements.hpp"

namespace tandem::detail::sqlite {

/// Whether a connection can still be used. The connection shares this state with its open results,
/// so that an error while reading rows also fails the transaction.
struct ConnectionHealth {
  /// The transaction's first error. Every later statement throws it again until the rollback.
  std::exception_ptr failure;
  bool lost = false;

  /// Throws if the connection is lost or its transaction has failed.
  void check(const DatabaseHandle& handle) const;
};

/// Runs the statement as far as its first row. Each later row is read when the caller asks for it.
[[nodiscard]] std::unique_ptr<Rows> read_lazily(DatabaseHandle& handle,
                                                StatementCache::Loan statement,
                                                ConnectionHealth& health);
/// Runs the statement to its end and copies the rows, so that the result keeps no read transaction
/// open and is not affected by later writes.
[[nodiscard]] std::unique_ptr<Rows> read_whole(DatabaseHandle& handle, const Statement& statement);

}  // namespace tandem::detail::sqlite
