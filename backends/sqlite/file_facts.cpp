#include "backends/sqlite/file_facts.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::sqlite {
namespace {

std::optional<struct statx> examine_file(const std::string& path) {
  struct statx facts{};
  if (::statx(AT_FDCWD, path.c_str(), 0, STATX_BASIC_STATS | STATX_BTIME, &facts) != 0)
    return std::nullopt;
  return facts;
}

std::string timestamp_text(const statx_timestamp& time) {
  return concat(static_cast<std::uint64_t>(time.tv_sec), 'n', time.tv_nsec);
}

}  // namespace

std::string file_identity(const std::string& path) {
  const auto facts = examine_file(path);
  if (!facts)
    throw Unavailable(
        concat("cannot examine ", path, ": ", std::generic_category().message(errno)));
  // Inode numbers are used again, so the birth time is added where the file system keeps one.
  const bool has_birth_time = (facts->stx_mask & STATX_BTIME) != 0;
  return concat(facts->stx_ino, 'b', has_birth_time ? timestamp_text(facts->stx_btime) : "");
}

std::string file_state(const std::string& path) {
  std::string state;
  for (const char* suffix : {"", "-wal", "-shm"}) {
    if (const auto facts = examine_file(path + suffix))
      state += concat(suffix, ' ', facts->stx_size, ' ', timestamp_text(facts->stx_mtime));
  }
  return state;
}

std::optional<std::uint64_t> size_of(const std::string& path) {
  const auto facts = examine_file(path);
  return facts ? std::optional<std::uint64_t>(facts->stx_size) : std::nullopt;
}

bool may_write(const std::string& path) {
  const auto writable = [](const std::filesystem::path& name) {
    return ::faccessat(AT_FDCWD, name.c_str(), W_OK, AT_EACCESS) == 0;
  };
  return writable(path) && writable(std::filesystem::path(path).parent_path());
}

}  // namespace tandem::detail::sqlite
