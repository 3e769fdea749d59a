#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "backends/postgres/pipeline.hpp"

namespace tandem::detail::postgres {

/// The rows of one result; a null result has none.
class ResultRows : public Rows {
 public:
  explicit ResultRows(Result result) { set_result(std::move(result)); }

  bool next() override;
  std::size_t columns() const final;
  std::string_view column_name(int column) const final;
  bool is_null(int column) const final;
  std::int64_t integer(int column) const final;
  std::string_view text(int column) const final;

 protected:
  /// Starts again, before the first row of `result`.
  void set_result(Result result);
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const;

 private:
  Result result_;
  int size_ = 0;
  int row_ = -1;
};

/// The rows of a statement that may not have been sent yet.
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

/// Results that were asked for before they were needed.
class PrefetchedRows {
 public:
  void add(std::string_view sql, std::span<const std::string_view> texts,
           std::unique_ptr<Rows> rows);
  /// Null unless this was added, and not yet taken.
  [[nodiscard]] std::unique_ptr<Rows> take(std::string_view sql, const Parameters& parameters);

 private:
  struct Query {
    std::string sql;
    std::vector<std::string> texts;
    std::unique_ptr<Rows> rows;
  };
  std::vector<Query> queries_;
};

}  // namespace tandem::detail::postgres
