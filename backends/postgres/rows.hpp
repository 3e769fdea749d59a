#pragma once

#include <charconv>
#include <functional>
#include <memory>
#include <utility>

#include "backends/postgres/pipeline.hpp"

namespace tandem::detail::postgres {

/// Reads the rows of one libpq result. A null result is treated as having no rows.
class ResultRows : public Rows {
 public:
  explicit ResultRows(Result result) { set_result(std::move(result)); }

  bool next() override {
    if (row_ + 1 >= size_) return false;
    ++row_;
    return true;
  }
  std::size_t columns() const final { return static_cast<std::size_t>(PQnfields(result_.get())); }
  std::string_view column_name(int column) const final { return PQfname(result_.get(), column); }
  bool is_null(int column) const final { return PQgetisnull(result_.get(), row_, column) != 0; }
  std::int64_t integer(int column) const final {
    const auto digits = text(column);
    // PostgreSQL sends a boolean as "t" or "f". It is read as 1 or 0, which is what SQLite gives.
    std::int64_t value = digits == "t" ? 1 : 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), value);
    return value;
  }
  double real(int column) const final {
    const auto digits = text(column);
    double value = 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), value);
    return value;
  }
  std::string_view text(int column) const final {
    return {PQgetvalue(result_.get(), row_, column),
            static_cast<std::size_t>(PQgetlength(result_.get(), row_, column))};
  }

 protected:
  /// Replaces the rows with those of `result`, and moves to before the first of them.
  void set_result(Result result) {
    result_ = std::move(result);
    size_ = PQntuples(result_.get());
    row_ = -1;
  }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return PQresultMemorySize(result_.get()); }

 private:
  Result result_;
  int size_ = 0;
  int row_ = -1;
};

/// The rows of a queued statement. The first call to next() sends the statement if nothing else
/// has.
class DeferredRows final : public ResultRows {
 public:
  DeferredRows(std::shared_ptr<Result> awaited, std::function<void()> send)
      : ResultRows(nullptr), awaited_(std::move(awaited)), send_(std::move(send)) {}

  bool next() override {
    if (const auto awaited = std::exchange(awaited_, nullptr)) {
      if (!*awaited) send_();
      set_result(std::move(*awaited));
    }
    return ResultRows::next();
  }

 private:
  std::shared_ptr<Result> awaited_;
  std::function<void()> send_;
};

}  // namespace tandem::detail::postgres
