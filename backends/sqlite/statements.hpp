#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "backends/sql/connection.hpp"
#include "backends/sqlite/database_handle.hpp"
#include "support/strings.hpp"

namespace tandem::detail::sqlite {

/// One compiled SQL statement. The constructor throws UsageError unless `sql` is exactly one
/// statement.
class Statement {
 public:
  Statement(DatabaseHandle& handle, std::string_view sql);

  [[nodiscard]] sqlite3_stmt* get() const { return compiled_.get(); }
  [[nodiscard]] bool writes() const { return writes_; }
  /// Binds the parameters without copying their text, which must outlive the statement's last step.
  void bind(std::span<const Parameter> parameters);
  /// Binds copies of the parameters, for a statement that is stepped after the caller's text is
  /// gone.
  void bind_copies(Parameters parameters);

 private:
  friend class StatementCache;

  DatabaseHandle& handle_;
  CompiledStatement compiled_;
  bool writes_ = false;
  /// For each of SQLite's parameter slots, the index of the parameter that is bound to it.
  std::vector<std::size_t> positions_;
  std::size_t needed_ = 0;
  std::string copies_;
  bool lent_ = false;
  std::uint64_t last_use_ = 0;
};

/// Keeps the most recently used statements compiled. If the statement for some SQL is already on
/// loan, a second copy is compiled, so that several results of one query can be open at once.
class StatementCache {
 public:
  struct GiveBack {
    void operator()(Statement* statement) const;
  };
  using Loan = std::unique_ptr<Statement, GiveBack>;

  explicit StatementCache(DatabaseHandle& handle) : handle_(handle) {}
  [[nodiscard]] Loan borrow(std::string_view sql);

 private:
  void make_room();

  DatabaseHandle& handle_;
  std::unordered_multimap<std::string, Statement, StringHash, std::equal_to<>> statements_;
  std::uint64_t uses_ = 0;
};

/// Whether `sql` starts with SELECT, WITH or VALUES. A user's SQL is checked before it is compiled,
/// because some other statements, such as pragmas, take effect as soon as they are compiled.
[[nodiscard]] bool starts_as_query(std::string_view sql);

}  // namespace tandem::detail::sqlite
