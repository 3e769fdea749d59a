#pragma once

#include <utility>

#include "backends/postgres/pipeline.hpp"

namespace tandem::detail::postgres {

/// The rows of one result; a null result has none.
class ResultRows : public Rows {
 public:
  explicit ResultRows(Result result) { show(std::move(result)); }

  bool next() override;
  std::size_t columns() const final;
  std::string_view column_name(int column) const final;
  bool is_null(int column) const final;
  std::int64_t integer(int column) const final;
  std::string_view text(int column) const final;

 protected:
  /// Starts again, before the first row of `result`.
  void show(Result result);
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const;

 private:
  Result result_;
  int size_ = 0;
  int row_ = -1;
};

}  // namespace tandem::detail::postgres
