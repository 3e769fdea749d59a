#include "support/os/byte_lock.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

struct flock byte_range(short type, ByteLocks::Byte first, ByteLocks::Byte count) {
  return {.l_type = type, .l_whence = SEEK_SET, .l_start = first, .l_len = count, .l_pid = 0};
}

/// A new lock file copies the permissions and owner of `model`, so that every account that may
/// write `model` can take locks, whichever account creates the lock file.
Descriptor open_or_create_like(const std::string& path, const std::string& model) {
  auto file = Descriptor::open(path, O_RDWR | O_CREAT | O_EXCL, 0666);
  if (!file && errno == EEXIST) return Descriptor::open(path, O_RDWR | O_NOFOLLOW);
  if (struct stat status{}; file && ::stat(model.c_str(), &status) == 0) {
    ::fchmod(file.get(), status.st_mode & 0666);
    [[maybe_unused]] const int fails_unless_root =
        ::fchown(file.get(), status.st_uid, status.st_gid);
  }
  return file;
}

}  // namespace

bool ByteLocks::is_held(const std::string& path, Byte byte) {
  const auto file = Descriptor::open(path, O_RDONLY | O_NOFOLLOW);
  auto range = byte_range(F_WRLCK, byte, 1);
  return file && ::fcntl(file.get(), F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}

ByteLocks::ByteLocks(std::string path, const std::string& model, std::size_t shared_size)
    : path_(std::move(path)), shared_size_(shared_size), file_(open_or_create_like(path_, model)) {
  if (!file_) fail(errno);
  // The disk space is allocated first, because otherwise a write to the mapped memory would kill
  // the process with a signal when the disk is full.
  if (const int error = ::posix_fallocate(file_.get(), 0, static_cast<off_t>(shared_size)))
    fail(error);
  shared_ = ::mmap(nullptr, shared_size, PROT_READ | PROT_WRITE, MAP_SHARED, file_.get(), 0);
  if (shared_ == MAP_FAILED) fail(errno);
}

ByteLocks::~ByteLocks() {
  // A forked child may still share the file descriptor, so closing it would not release the locks.
  auto everything = byte_range(F_UNLCK, 0, 0);
  ::fcntl(file_.get(), F_OFD_SETLK, &everything);
  ::munmap(shared_, shared_size_);
}

bool ByteLocks::try_lock(Byte byte) {
  auto range = byte_range(F_WRLCK, byte, 1);
  if (::fcntl(file_.get(), F_OFD_SETLK, &range) == 0) return true;
  if (errno != EAGAIN && errno != EACCES) fail(errno);
  return false;
}

void ByteLocks::unlock(Byte byte) noexcept {
  auto range = byte_range(F_UNLCK, byte, 1);
  ::fcntl(file_.get(), F_OFD_SETLK, &range);
}

std::optional<ByteLocks::Byte> ByteLocks::find_held(Byte first, Byte count) const {
  auto range = byte_range(F_WRLCK, first, count);
  if (::fcntl(file_.get(), F_OFD_GETLK, &range) != 0) fail(errno);
  if (range.l_type == F_UNLCK) return std::nullopt;
  return range.l_start;
}

void ByteLocks::fail(int error) const {
  const auto message =
      concat("cannot use the lock file ", path_, ": ", std::generic_category().message(error));
  if (error == EACCES || error == EPERM || error == EROFS) throw Rejected(message);
  throw Unavailable(message);
}

}  // namespace tandem::detail
