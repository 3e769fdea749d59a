#include "backends/git/local/ref_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <ctime>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr mode_t tandem_mark = S_ISVTX;
constexpr std::time_t foreign_lock_seconds = 60;

/// Whether the path still names this file.
bool is_named(const Descriptor& file, const std::string& path) {
  struct stat opened{};
  struct stat named{};
  return ::fstat(file.get(), &opened) == 0 && ::lstat(path.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

}  // namespace

RefLock::RefLock(const std::string& root, const std::string& name, const Sharing& sharing,
                 const Deadline& deadline)
    : target_(concat(root, '/', name)), path_(target_ + ".lock") {
  using namespace std::chrono_literals;
  int vanished = 0;
  for (std::chrono::nanoseconds wait = 100us; !try_lock(sharing);) {
    if (errno == ENOTDIR) {
      throw Rejected(
          concat("cannot create ", name, " in ", root,
                 ": another ref has the name of one of its folders; choose another name"));
    }
    // `git pack-refs` removes the folders that it empties, so they may need making more than once.
    if (errno == ENOENT && ++vanished < 100) {
      for (auto end = name.find('/'); end != std::string::npos; end = name.find('/', end + 1)) {
        const auto folder = concat(root, '/', name.substr(0, end));
        if (!make_folder(folder, sharing) && errno != ENOENT && errno != ENOTDIR) {
          throw_file_error("create", folder);
        }
      }
      continue;
    }
    if (errno != EEXIST) throw_file_error("create", path_);
    if (clear_if_stale()) continue;
    if (deadline.over()) deadline.give_up(concat("another process to release ", path_));
    pause(std::min(wait, deadline.left()), deadline.stop);
    wait = std::min<std::chrono::nanoseconds>(wait * 2, 10ms);
  }
}

RefLock::~RefLock() {
  if (file_ && is_named(file_, path_)) ::unlink(path_.c_str());
}

bool RefLock::try_lock(const Sharing& sharing) {
  auto file = Descriptor::open(path_.substr(0, path_.rfind('/')), O_TMPFILE | O_WRONLY,
                               0666U | tandem_mark);
  if (file && ::flock(file.get(), LOCK_EX) == 0) {
    sharing.apply(file);
    if (::linkat(AT_FDCWD, concat("/proc/self/fd/", file.get()).c_str(), AT_FDCWD, path_.c_str(),
                 AT_SYMLINK_FOLLOW) == 0) {
      file_ = std::move(file);
      return true;
    }
    if (errno == EEXIST) return false;
  }
  // Without unnamed files the mark has to follow, and a death in between leaves a foreign lock.
  file_ = Descriptor::open(path_, O_WRONLY | O_CREAT | O_EXCL, 0666);
  if (!file_) return false;
  sharing.apply(file_);
  struct stat status{};
  if (::flock(file_.get(), LOCK_EX) == 0 && ::fstat(file_.get(), &status) == 0) {
    (void)::fchmod(file_.get(), status.st_mode | tandem_mark);
  }
  return true;
}

bool RefLock::clear_if_stale() const {
  const auto file = Descriptor::open(path_, O_RDONLY | O_NOFOLLOW);
  struct stat status{};
  if (!file || ::fstat(file.get(), &status) != 0) return false;
  const bool ours = (status.st_mode & tandem_mark) != 0;
  if (!ours && std::time(nullptr) - status.st_mtime < foreign_lock_seconds) return false;
  // The flock also keeps a second clearer from removing the lock that the first goes on to take.
  return ::flock(file.get(), LOCK_EX | LOCK_NB) == 0 && is_named(file, path_) &&
         ::unlink(path_.c_str()) == 0;
}

void RefLock::commit(std::string_view content) {
  write_all(file_, content, path_);
  // Not fdatasync, which may leave out the count of links that the file has just gained.
  if (::fsync(file_.get()) != 0) throw_file_error("sync", path_);
  if (!is_named(file_, path_)) {
    throw Unavailable(concat(path_, " was removed while it was held; try again"));
  }
  if (std::rename(path_.c_str(), target_.c_str()) != 0) {
    if (errno != EISDIR) throw_file_error("replace", target_);
    throw Rejected(
        concat("cannot create ", target_, ": it is a folder of other refs; choose another name"));
  }
  file_ = Descriptor();
}

}  // namespace tandem::detail
