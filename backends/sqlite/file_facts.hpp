#pragma once

#include <cstdint>
#include <optional>
#include <string>

// What the file system says about a database file. None of these opens the file, since closing it
// again would release the locks that SQLite holds on it in this process.
namespace tandem::detail::sqlite {

/// Letters and digits that stay the same when the file is written, renamed or mounted elsewhere,
/// and that differ for a copy. Throws Unavailable.
[[nodiscard]] std::string file_identity(const std::string& path);
/// A text that changes when the database is written, or opened for writing.
[[nodiscard]] std::string file_state(const std::string& path);
/// Nothing if there is no such file.
[[nodiscard]] std::optional<std::uint64_t> size_of(const std::string& path);
/// Whether this process may write the file, and make others beside it.
[[nodiscard]] bool may_write(const std::string& path);

}  // namespace tandem::detail::sqlite
