#pragma once

#include <sqlite3.h>

namespace tandem::detail::sqlite {

/// Gives SQLite the SQL function `translate(text, from, to)`, as PostgreSQL has it. Each code point
/// of `text` that occurs in `from` becomes the one at the same position in `to`, or is dropped if
/// `to` is too short. Returns SQLite's result code.
[[nodiscard]] int add_translate(sqlite3* db);

}  // namespace tandem::detail::sqlite
