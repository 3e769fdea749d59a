#include "unitofwork/tracking/query_check.hpp"

#include <algorithm>

namespace tandem::detail {
namespace {

/// A hash of a query's result, so that a result of any size is remembered in a few bytes.
struct ResultDigest {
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
  [[nodiscard]] OnInvalid counting_invalid(const OnInvalid& next = {}) {
    return [this, next](std::string_view id, const InvalidDocument& error) {
      mix(id);
      if (next) next(id, error);
    };
  }
  bool operator==(const ResultDigest&) const = default;
};

struct RecordedQuery {
  Stage stage;
  Detail detail;
  ResultDigest answer{};
  bool exhausted = false;

  bool holds(Source& source) {
    stage.take = std::min(stage.take, answer.rows + (exhausted ? 1 : 0));
    ResultDigest now;
    for (const auto cursor = source.open(stage, detail, now.counting_invalid()); cursor->next();) {
      now.add(*cursor);
    }
    return now == answer;
  }
};

class CheckedCursor final : public Cursor {
 public:
  CheckedCursor(std::shared_ptr<RecordedQuery> query, std::unique_ptr<Cursor> cursor)
      : query_(std::move(query)), cursor_(std::move(cursor)) {}

  bool next() override {
    query_->exhausted = query_->exhausted || !cursor_->next();
    if (!query_->exhausted) query_->answer.add(*cursor_);
    return !query_->exhausted;
  }
  [[nodiscard]] std::string_view id() const override { return cursor_->id(); }
  std::string_view version() override { return cursor_->version(); }
  std::shared_ptr<const Record> record() override { return cursor_->record(); }
  std::string_view field(std::size_t position) override { return cursor_->field(position); }

 private:
  std::shared_ptr<RecordedQuery> query_;
  std::unique_ptr<Cursor> cursor_;
};

}  // namespace

std::unique_ptr<Cursor> open_checked(Source& source, Stage stage, const OnInvalid& on_invalid,
                                     std::vector<QueryCheck>& query_checks, Detail detail) {
  auto query = std::make_shared<RecordedQuery>(
      RecordedQuery{std::move(stage), std::min(detail, Detail::versions)});
  auto cursor = source.open(query->stage, detail, query->answer.counting_invalid(on_invalid));
  query_checks.push_back({.holds = [query](Source& later) { return query->holds(later); },
                          .filter = {query, &query->stage.filter}});
  return std::make_unique<CheckedCursor>(std::move(query), std::move(cursor));
}

std::uint64_t count_checked(Source& source, Stage stage, const OnInvalid& on_invalid,
                            std::vector<QueryCheck>& query_checks) {
  ResultDigest answer;
  answer.rows = source.count(stage, answer.counting_invalid(on_invalid));
  const auto kept = std::make_shared<const Stage>(std::move(stage));
  const auto holds = [kept, answer](Source& later) {
    ResultDigest now;
    now.rows = later.count(*kept, now.counting_invalid());
    return now == answer;
  };
  query_checks.push_back({.holds = holds, .filter = {kept, &kept->filter}});
  return answer.rows;
}

std::optional<Groups> summarize_checked(Source& source, Condition filter, const Grouping& grouping,
                                        std::vector<QueryCheck>& query_checks) {
  auto groups = source.summarize(filter, grouping);
  if (!groups) return groups;
  const auto kept = std::make_shared<const Condition>(std::move(filter));
  const auto holds = [kept, grouping, answer = *groups](Source& later) {
    return later.summarize(*kept, grouping) == answer;
  };
  query_checks.push_back({.holds = holds, .filter = kept});
  return groups;
}

}  // namespace tandem::detail
