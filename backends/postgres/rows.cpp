#include "backends/postgres/rows.hpp"

#include <charconv>

namespace tandem::detail::postgres {

void ResultRows::show(Result result) {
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

}  // namespace tandem::detail::postgres
