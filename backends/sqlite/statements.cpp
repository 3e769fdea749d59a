#include "backends/sqlite/statements.hpp"

#include <algorithm>
#include <charconv>

#include "backends/sql/check_parameter.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::sqlite {
namespace {

constexpr std::size_t most_statements = 256;
constexpr std::size_t most_bytes_kept = 16384;

/// Returns `sql` without its leading spaces, comments and empty statements.
std::string_view skip_blanks(std::string_view sql) {
  while (true) {
    sql.remove_prefix(std::min(sql.find_first_not_of(" \t\n\f\r;"), sql.size()));
    if (!sql.starts_with("--") && !sql.starts_with("/*")) return sql;
    const std::string_view closer = sql.front() == '-' ? "\n" : "*/";
    const auto end = sql.find(closer, 2);
    if (end == std::string_view::npos) return {};
    sql.remove_prefix(end + closer.size());
  }
}

/// Returns the index of the parameter that belongs in one of SQLite's slots. SQLite treats `$2` as
/// a name, and numbers its slots in the order in which the names first appear.
std::size_t position_of(sqlite3_stmt* statement, int slot) {
  const char* spelling = sqlite3_bind_parameter_name(statement, slot);
  const std::string_view name = spelling == nullptr ? "?" : spelling;
  std::size_t number = 0;
  const auto* end = name.data() + name.size();
  if (name.front() != '$' || std::from_chars(name.data() + 1, end, number).ptr != end ||
      number == 0)
    throw UsageError(concat("the SQL has the parameter ", quote(name), "; write $1, $2 and so on"));
  return number - 1;
}

int bind_slot(sqlite3_stmt* statement, int slot, const Parameter& parameter) {
  // An empty view may hold a null pointer, which SQLite would bind as NULL instead of empty text.
  if (const auto* text = std::get_if<std::string_view>(&parameter))
    return sqlite3_bind_text64(statement, slot, text->empty() ? "" : text->data(), text->size(),
                               SQLITE_STATIC, SQLITE_UTF8);
  if (const auto* whole = std::get_if<std::int64_t>(&parameter))
    return sqlite3_bind_int64(statement, slot, *whole);
  const auto* real = std::get_if<double>(&parameter);
  return real != nullptr ? sqlite3_bind_double(statement, slot, *real)
                         : sqlite3_bind_null(statement, slot);
}

}  // namespace

bool starts_as_query(std::string_view sql) {
  const std::string start(skip_blanks(sql).substr(0, 6));
  for (const char* pattern : {"SELECT", "WITH%", "VALUES"})
    if (sqlite3_strlike(pattern, start.c_str(), 0) == 0) return true;
  return false;
}

Statement::Statement(DatabaseHandle& handle, std::string_view sql)
    : handle_(handle), compiled_(handle.compile(sql)) {
  if (!compiled_ || !skip_blanks(sql).empty())
    throw UsageError("the SQL must be exactly one statement");
  writes_ = sqlite3_stmt_readonly(get()) == 0 && sqlite3_stmt_isexplain(get()) == 0;
  for (int slot = 1; slot <= sqlite3_bind_parameter_count(get()); ++slot) {
    positions_.push_back(position_of(get(), slot));
    needed_ = std::max(needed_, positions_.back() + 1);
  }
}

void Statement::bind(std::span<const Parameter> parameters) {
  if (parameters.size() < needed_)
    throw UsageError(
        concat("the SQL uses $", needed_, " but has ", parameters.size(), " parameters"));
  for (const auto& parameter : parameters) check_parameter(parameter);
  int slot = 0;
  for (const auto position : positions_) {
    if (const int code = bind_slot(get(), ++slot, parameters[position]); code != SQLITE_OK)
      handle_.fail(code);
  }
}

void Statement::bind_copies(Parameters parameters) {
  copies_.clear();
  for (const auto& parameter : parameters)
    if (const auto* text = std::get_if<std::string_view>(&parameter)) copies_ += *text;
  std::string_view rest = copies_;
  for (auto& parameter : parameters) {
    if (auto* text = std::get_if<std::string_view>(&parameter)) {
      *text = rest.substr(0, text->size());
      rest.remove_prefix(text->size());
    }
  }
  bind(parameters);
}

void StatementCache::GiveBack::operator()(Statement* statement) const {
  sqlite3_reset(statement->get());
  // The bindings are cleared to free any copy that SQLite made of a parameter, and so that SQLite
  // keeps no pointer to the caller's text.
  sqlite3_clear_bindings(statement->get());
  if (statement->copies_.capacity() > most_bytes_kept) std::string().swap(statement->copies_);
  statement->lent_ = false;
}

StatementCache::Loan StatementCache::borrow(std::string_view sql) {
  auto found = statements_.find(sql);
  if (found != statements_.end() && found->second.lent_) {
    const auto [first, last] = statements_.equal_range(sql);
    found = std::find_if(first, last, [](const auto& entry) { return !entry.second.lent_; });
    if (found == last) found = statements_.end();
  }
  if (found == statements_.end()) {
    make_room();
    found = statements_.emplace(std::piecewise_construct, std::forward_as_tuple(sql),
                                std::forward_as_tuple(handle_, sql));
  }
  found->second.lent_ = true;
  found->second.last_use_ = ++uses_;
  return Loan(&found->second);
}

void StatementCache::make_room() {
  while (statements_.size() >= most_statements) {
    const auto oldest = std::ranges::min_element(statements_, {}, [](const auto& entry) {
      return std::pair(entry.second.lent_, entry.second.last_use_);
    });
    if (oldest->second.lent_) return;
    statements_.erase(oldest);
  }
}

}  // namespace tandem::detail::sqlite
