#pragma once

#include <cstdint>
#include <optional>
#include <string>

// These functions ask the file system about a file without opening it. That matters for a SQLite
// database, because closing a file releases every POSIX lock that this process holds on the file,
// including SQLite's own.
namespace tandem::detail {

/// Returns letters and digits that tell this file from any copy of it. They stay the same when the
/// file is written, renamed or mounted elsewhere. Throws Unavailable.
[[nodiscard]] std::string file_identity(const std::string& path);
/// Returns a text that changes whenever the file is written. It is empty if there is no such file.
[[nodiscard]] std::string size_and_write_time(const std::string& path);
/// Returns the file's size in bytes, or std::nullopt if there is no such file.
[[nodiscard]] std::optional<std::uint64_t> size_of_file(const std::string& path);
/// Whether this process may both write the file and create other files in the same folder.
[[nodiscard]] bool may_write_file_and_folder(const std::string& path);

}  // namespace tandem::detail
