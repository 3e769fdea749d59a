#include "support/os/file_locks.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <cerrno>
#include <ctime>

#include "support/strings.hpp"

namespace tandem::detail {
namespace {

constexpr mode_t tandem_mark = S_ISVTX;

}  // namespace

bool try_flock(const Descriptor& file) { return ::flock(file.get(), LOCK_EX | LOCK_NB) == 0; }
bool try_flock_shared(const Descriptor& file) {
  return ::flock(file.get(), LOCK_SH | LOCK_NB) == 0;
}
void release_flock(const Descriptor& file) { ::flock(file.get(), LOCK_UN); }

Descriptor create_lock_file(const std::string& path, const Sharing& sharing) {
  auto unnamed =
      Descriptor::open(path.substr(0, path.rfind('/')), O_TMPFILE | O_WRONLY, 0666U | tandem_mark);
  if (unnamed && ::flock(unnamed.get(), LOCK_EX) == 0) {
    sharing.apply(unnamed);
    const auto source = concat("/proc/self/fd/", unnamed.get());
    if (::linkat(AT_FDCWD, source.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW) == 0)
      return unnamed;
    if (errno == EEXIST) return Descriptor();
  }
  // Where the file system has no unnamed files, the sticky bit must be set after the lock file
  // appears. If the process dies in between, the lock file looks like another program's.
  auto file = Descriptor::open(path, O_WRONLY | O_CREAT | O_EXCL, 0666);
  if (!file) return file;
  sharing.apply(file);
  struct stat status{};
  if (::flock(file.get(), LOCK_EX) == 0 && ::fstat(file.get(), &status) == 0) {
    (void)::fchmod(file.get(), status.st_mode | tandem_mark);
  }
  return file;
}

bool remove_stale_lock_file(const std::string& path, std::chrono::seconds foreign_age) {
  const auto file = Descriptor::open(path, O_RDONLY | O_NOFOLLOW);
  struct stat status{};
  if (!file || ::fstat(file.get(), &status) != 0) return false;
  const bool ours = (status.st_mode & tandem_mark) != 0;
  if (!ours && std::time(nullptr) - status.st_mtime < foreign_age.count()) return false;
  // The flock also serialises two processes that both found the lock file stale. Otherwise the
  // second could remove the new lock file that the first has gone on to create.
  return try_flock(file) && is_file_at(file, path) && remove_file(path);
}

bool is_file_at(const Descriptor& file, const std::string& path) {
  struct stat opened{};
  struct stat named{};
  return ::fstat(file.get(), &opened) == 0 && ::lstat(path.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

}  // namespace tandem::detail
