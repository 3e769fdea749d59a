#pragma once

#include <exception>
#include <utility>

#include "backends/sqlite/statements.hpp"

namespace tandem::detail::sqlite {

/// Whether a connection can still be used. The connection shares this state with its open results,
/// so that an error while reading rows also fails the transaction.
struct ConnectionHealth {
  /// The transaction's first error. Every later statement throws it again until the rollback.
  std::exception_ptr failure;
  bool lost = false;

  /// Throws if the connection is lost or its transaction has failed.
  void check(const DatabaseHandle& handle) const {
    if (lost) throw Unavailable(concat("the session with ", handle.path(), " was lost; try again"));
    if (failure) std::rethrow_exception(failure);
  }
};

[[nodiscard]] inline std::string_view column_text(sqlite3_stmt* statement, int column) {
  // The column is read as a blob, because reading it as text would copy it just to append a NUL.
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement, column));
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(statement, column))};
}

/// Runs a statement as far as its first row. Each later row is read when the caller asks for it.
class LazyRows final : public Rows {
 public:
  LazyRows(DatabaseHandle& handle, StatementCache::Loan statement, ConnectionHealth& health)
      : handle_(handle),
        health_(health),
        loan_(std::move(statement)),
        statement_(loan_->get()),
        on_row_(handle.step(statement_)) {}

  bool next() override {
    if (!std::exchange(started_, true) || !on_row_) return on_row_;
    health_.check(handle_);
    try {
      on_row_ = handle_.step(statement_);
    } catch (...) {
      health_.failure = std::current_exception();
      throw;
    }
    return on_row_;
  }
  std::size_t columns() const override {
    return static_cast<std::size_t>(sqlite3_column_count(statement_));
  }
  std::string_view column_name(int column) const override {
    return sqlite3_column_name(statement_, column);
  }
  bool is_null(int column) const override {
    return sqlite3_column_type(statement_, column) == SQLITE_NULL;
  }
  std::int64_t integer(int column) const override {
    return sqlite3_column_int64(statement_, column);
  }
  double real(int column) const override { return sqlite3_column_double(statement_, column); }
  std::string_view text(int column) const override { return column_text(statement_, column); }

 private:
  DatabaseHandle& handle_;
  ConnectionHealth& health_;
  StatementCache::Loan loan_;
  sqlite3_stmt* statement_;
  bool on_row_;
  bool started_ = false;
};

/// Runs a statement to its end and copies the rows, so that the result keeps no read transaction
/// open and is not affected by later writes.
class StoredRows final : public Rows {
 public:
  StoredRows(DatabaseHandle& handle, sqlite3_stmt* statement) {
    bool on_row = handle.step(statement);
    const int count = sqlite3_column_count(statement);
    columns_ = static_cast<std::size_t>(count);
    for (int i = 0; i < count; ++i) add(sqlite3_column_name(statement, i), 0, 0, false);
    for (; on_row; on_row = handle.step(statement)) {
      for (int i = 0; i < count; ++i) {
        const int type = sqlite3_column_type(statement, i);
        const auto whole = sqlite3_column_int64(statement, i);
        const auto real =
            type == SQLITE_FLOAT ? sqlite3_column_double(statement, i) : static_cast<double>(whole);
        add(column_text(statement, i), whole, real, type == SQLITE_NULL);
      }
    }
  }

  bool next() override {
    if (row_ + columns_ >= cells_.size()) return false;
    row_ += columns_;
    return true;
  }
  std::size_t columns() const override { return columns_; }
  std::string_view column_name(int column) const override { return text_of(cell(0, column)); }
  bool is_null(int column) const override { return cell(row_, column).null; }
  std::int64_t integer(int column) const override { return cell(row_, column).whole; }
  double real(int column) const override { return cell(row_, column).real; }
  std::string_view text(int column) const override { return text_of(cell(row_, column)); }

 private:
  struct Cell {
    std::size_t offset;
    std::size_t size;
    std::int64_t whole;
    double real;
    bool null;
  };

  void add(std::string_view text, std::int64_t whole, double real, bool null) {
    cells_.push_back({bytes_.size(), text.size(), whole, real, null});
    bytes_ += text;
  }
  const Cell& cell(std::size_t row, int column) const {
    return cells_[row + static_cast<std::size_t>(column)];
  }
  std::string_view text_of(const Cell& cell) const { return {&bytes_[cell.offset], cell.size}; }

  std::size_t columns_ = 0;
  /// The cells hold the column names first, and then the values of each row in turn.
  std::vector<Cell> cells_;
  std::string bytes_;
  std::size_t row_ = 0;
};

}  // namespace tandem::detail::sqlite
