#include "backends/postgres/rows.hpp"

#include <algorithm>
#include <charconv>

namespace tandem::detail::postgres {

void ResultRows::set_result(Result result) {
  result_ = std::move(result);
  size_ = PQntuples(result_.get());
  row_ = -1;
}

std::size_t ResultRows::bytes() const { return PQresultMemorySize(result_.get()); }

bool ResultRows::next() {
  if (row_ + 1 >= size_) return false;
  ++row_;
  return true;
}

std::size_t ResultRows::columns() const {
  return static_cast<std::size_t>(PQnfields(result_.get()));
}

std::string_view ResultRows::column_name(int column) const {
  return PQfname(result_.get(), column);
}

bool ResultRows::is_null(int column) const { return PQgetisnull(result_.get(), row_, column) != 0; }

std::int64_t ResultRows::integer(int column) const {
  const auto digits = text(column);
  // A boolean counts as it does on SQLite.
  std::int64_t value = digits == "t" ? 1 : 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return value;
}

std::string_view ResultRows::text(int column) const {
  return {PQgetvalue(result_.get(), row_, column),
          static_cast<std::size_t>(PQgetlength(result_.get(), row_, column))};
}

void PrefetchedRows::add(std::string_view sql, std::span<const std::string_view> texts,
                         std::unique_ptr<Rows> rows) {
  queries_.push_back({std::string(sql), {texts.begin(), texts.end()}, std::move(rows)});
}

std::unique_ptr<Rows> PrefetchedRows::take(std::string_view sql, const Parameters& parameters) {
  const auto as_parameter = [](const std::string& text) { return Parameter(text); };
  for (auto& query : queries_) {
    if (query.sql == sql && std::ranges::equal(query.texts, parameters, {}, as_parameter)) {
      return std::move(query.rows);
    }
  }
  return nullptr;
}

}  // namespace tandem::detail::postgres
