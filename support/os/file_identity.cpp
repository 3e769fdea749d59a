#include "support/os/file_identity.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

std::optional<struct statx> statx_of(const std::string& path) {
  struct statx status{};
  if (::statx(AT_FDCWD, path.c_str(), 0, STATX_BASIC_STATS | STATX_BTIME, &status) != 0)
    return std::nullopt;
  return status;
}

std::string statx_time_text(const statx_timestamp& time) {
  return concat(static_cast<std::uint64_t>(time.tv_sec), 'n', time.tv_nsec);
}

}  // namespace

std::string file_identity(const std::string& path) {
  const auto status = statx_of(path);
  if (!status)
    throw Unavailable(
        concat("cannot examine ", path, ": ", std::generic_category().message(errno)));
  // Inode numbers are reused, so the birth time is added where the file system keeps one.
  const bool has_birth_time = (status->stx_mask & STATX_BTIME) != 0;
  return concat(status->stx_ino, 'b', has_birth_time ? statx_time_text(status->stx_btime) : "");
}

std::string size_and_write_time(const std::string& path) {
  const auto status = statx_of(path);
  return status ? concat(status->stx_size, ' ', statx_time_text(status->stx_mtime)) : "";
}

std::optional<std::uint64_t> size_of_file(const std::string& path) {
  const auto status = statx_of(path);
  return status ? std::optional<std::uint64_t>(status->stx_size) : std::nullopt;
}

bool may_write_file_and_folder(const std::string& path) {
  const auto writable = [](const std::filesystem::path& name) {
    return ::faccessat(AT_FDCWD, name.c_str(), W_OK, AT_EACCESS) == 0;
  };
  return writable(path) && writable(std::filesystem::path(path).parent_path());
}

}  // namespace tandem::detail
