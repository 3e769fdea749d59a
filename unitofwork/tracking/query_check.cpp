#include "unitofwork/tracking/query_check.hpp"

#include <algorithm>

namespace tandem::detail {
namespace {

/// A digest, so that a query of any size is remembered in a few bytes.
struct Answer {
  std::uint64_t rows = 0;
  std::uint64_t digest = 0;

  void mix(std::string_view text) {
    digest = (digest ^ (digest >> 29U) ^ std::hash<std::string_view>()(text)) * 0x9e3779b97f4a7c15;
  }
  void add(Cursor& cursor) {
    ++rows;
    mix(cursor.id());
    mix(cursor.version());
  }
  [[nodiscard]] OnInvalid noting(const OnInvalid& next = {}) {
    return [this, next](std::string_view id, const InvalidDocument& error) {
      mix(id);
      if (next) next(id, error);
    };
  }
  bool operator==(const Answer&) const = default;
};

struct Reading {
  Stage stage;
  Answer answer{};
  bool exhausted = false;

  bool holds(Source& source) {
    stage.take = std::min(stage.take, answer.rows + (exhausted ? 1 : 0));
    Answer now;
    for (const auto cursor = source.open(stage, Detail::versions, now.noting()); cursor->next();) {
      now.add(*cursor);
    }
    return now == answer;
  }
};

class CheckedCursor final : public Cursor {
 public:
  CheckedCursor(std::shared_ptr<Reading> reading, std::unique_ptr<Cursor> cursor)
      : reading_(std::move(reading)), cursor_(std::move(cursor)) {}

  bool next() override {
    reading_->exhausted = reading_->exhausted || !cursor_->next();
    if (!reading_->exhausted) reading_->answer.add(*cursor_);
    return !reading_->exhausted;
  }
  [[nodiscard]] std::string_view id() const override { return cursor_->id(); }
  std::string_view version() override { return cursor_->version(); }
  std::shared_ptr<const Record> record() override { return cursor_->record(); }

 private:
  std::shared_ptr<Reading> reading_;
  std::unique_ptr<Cursor> cursor_;
};

}  // namespace

std::unique_ptr<Cursor> open_checked(Source& source, Stage stage, const OnInvalid& on_invalid,
                                     std::vector<QueryCheck>& query_checks) {
  auto reading = std::make_shared<Reading>(Reading{std::move(stage)});
  auto cursor = source.open(reading->stage, Detail::documents, reading->answer.noting(on_invalid));
  query_checks.push_back({[reading](Source& later) { return reading->holds(later); }});
  return std::make_unique<CheckedCursor>(std::move(reading), std::move(cursor));
}

std::uint64_t count_checked(Source& source, Stage stage, const OnInvalid& on_invalid,
                            std::vector<QueryCheck>& query_checks) {
  Answer answer;
  answer.rows = source.count(stage, answer.noting(on_invalid));
  query_checks.push_back({[stage = std::move(stage), answer](Source& later) {
    Answer now;
    now.rows = later.count(stage, now.noting());
    return now == answer;
  }});
  return answer.rows;
}

}  // namespace tandem::detail
