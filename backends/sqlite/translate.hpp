#pragma once

#include <sqlite3.h>

namespace tandem::detail::sqlite {

/// Defines `translate(text, from, to)`: each code point of `from` becomes the one at the same
/// place in `to`, or is dropped if `to` is too short. Returns SQLite's result code.
[[nodiscard]] int add_translate(sqlite3* db);

}  // namespace tandem::detail::sqlite
