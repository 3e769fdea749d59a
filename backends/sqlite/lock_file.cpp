#include "backends/sqlite/lock_file.hpp"

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <climits>
#include <system_error>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::sqlite {
namespace {

using Word = std::atomic<std::uint32_t>;
static_assert(Word::is_always_lock_free);

constexpr const char* lock_file_suffix = "-locks";
// Locks lie in the lower half of the offsets, and their lines in the upper.
constexpr LockFile::Byte first_line = LockFile::Byte{1} << 62;
constexpr LockFile::Byte line_length = LockFile::Byte{1} << 32;
constexpr int slot_bits = 9;
// A holder that is killed wakes nobody, and neither does a stop request.
constexpr std::chrono::nanoseconds longest_sleep = std::chrono::milliseconds(10);

std::uint64_t top_bits(std::int64_t value, int bits) {
  auto mixed = static_cast<std::uint64_t>(value) * 0x9e3779b97f4a7c15;
  mixed = (mixed ^ (mixed >> 32)) * 0xd6e8feb86659fd93;
  return mixed >> (64 - bits);
}

struct flock byte_range(short type, LockFile::Byte first, LockFile::Byte count) {
  return {.l_type = type, .l_whence = SEEK_SET, .l_start = first, .l_len = count, .l_pid = 0};
}

/// Whoever may write the database may lock it, whichever account comes first.
int open_like(const std::string& path, const std::string& database) {
  const int file = ::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file < 0) return errno == EEXIST ? ::open(path.c_str(), O_RDWR | O_CLOEXEC | O_NOFOLLOW) : -1;
  if (struct stat model{}; ::stat(database.c_str(), &model) == 0) {
    ::fchmod(file, model.st_mode & 0666);
    [[maybe_unused]] const int refused_unless_root = ::fchown(file, model.st_uid, model.st_gid);
  }
  return file;
}

}  // namespace

struct LockFile::Page {
  /// Odd while somebody may be asleep on it.
  std::array<Word, 1 << slot_bits> bells;
  std::array<Word, 1 << slot_bits> tickets;
};

LockFile::Byte LockFile::byte_of(LockKey key) { return static_cast<Byte>(top_bits(key, 61)) + 1; }

bool LockFile::is_held(const std::string& database, Byte byte) {
  const int file = ::open((database + lock_file_suffix).c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW);
  if (file < 0) return false;
  auto range = byte_range(F_WRLCK, byte, 1);
  const bool held = ::fcntl(file, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
  ::close(file);
  return held;
}

LockFile::LockFile(const std::string& database)
    : path_(database + lock_file_suffix), file_(open_like(path_, database)) {
  if (file_ < 0) fail(errno);
  // With its block allocated, a full disk cannot fault a write to the page.
  int error = ::posix_fallocate(file_, 0, sizeof(Page));
  if (error == 0) {
    void* page = ::mmap(nullptr, sizeof(Page), PROT_READ | PROT_WRITE, MAP_SHARED, file_, 0);
    if (page != MAP_FAILED) {
      page_ = static_cast<Page*>(page);
      return;
    }
    error = errno;
  }
  ::close(file_);
  fail(error);
}

LockFile::~LockFile() {
  // A forked child may still share the descriptor, so closing it is not enough.
  auto everything = byte_range(F_UNLCK, 0, 0);
  ::fcntl(file_, F_OFD_SETLK, &everything);
  ::munmap(page_, sizeof(Page));
  ::close(file_);
}

bool LockFile::lock(Byte byte, const WaitLimit& wait_limit) {
  const Byte line = first_line + static_cast<Byte>(top_bits(byte, 30)) * line_length;
  if (!find_held(line, line_length) && try_lock(byte)) return true;
  if (wait_limit.timeout.count() <= 0) return false;

  const auto deadline = wait_limit.deadline();
  Byte ticket = 0;
  do {
    ticket = line + page_->tickets[top_bits(byte, slot_bits)]++;
  } while (!try_lock(ticket));
  try {
    const bool locked = wait_in_line(byte, line, ticket, deadline);
    unlock(ticket);
    return locked;
  } catch (...) {
    unlock(ticket);
    throw;
  }
}

bool LockFile::wait_in_line(Byte byte, Byte line, Byte ticket, const Deadline& deadline) {
  while (true) {
    std::optional<Byte> ahead;
    if (ticket > line) {
      // Watching the nearest ticket means that each release wakes one waiter, not all.
      ahead = find_held(ticket - 1, 1);
      if (!ahead) ahead = find_held(line, ticket - line);
    }
    if (!ahead && try_lock(byte)) return true;
    if (deadline.over()) return false;
    sleep_while_held(ahead.value_or(byte), deadline);
  }
}

void LockFile::sleep_while_held(Byte byte, const Deadline& deadline) {
  auto& bell = page_->bells[top_bits(byte, slot_bits)];
  const std::uint32_t armed = bell.fetch_or(1) | 1;
  if (!held_by_another(byte)) return;
  const timespec limit{.tv_sec = 0, .tv_nsec = std::min(deadline.left(), longest_sleep).count()};
  ::syscall(SYS_futex, &bell, FUTEX_WAIT, armed, &limit, nullptr, 0);
}

void LockFile::unlock(Byte byte) noexcept {
  auto range = byte_range(F_UNLCK, byte, 1);
  ::fcntl(file_, F_OFD_SETLK, &range);
  auto& bell = page_->bells[top_bits(byte, slot_bits)];
  if (bell % 2 == 0) return;
  ++bell;
  ::syscall(SYS_futex, &bell, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
}

bool LockFile::held_by_another(Byte byte) const { return find_held(byte, 1).has_value(); }

bool LockFile::try_lock(Byte byte) {
  auto range = byte_range(F_WRLCK, byte, 1);
  if (::fcntl(file_, F_OFD_SETLK, &range) == 0) return true;
  if (errno != EAGAIN && errno != EACCES) fail(errno);
  return false;
}

std::optional<LockFile::Byte> LockFile::find_held(Byte first, Byte count) const {
  auto range = byte_range(F_WRLCK, first, count);
  if (::fcntl(file_, F_OFD_GETLK, &range) != 0) fail(errno);
  if (range.l_type == F_UNLCK) return std::nullopt;
  return range.l_start;
}

void LockFile::fail(int error) const {
  const auto message =
      concat("cannot use the lock file ", path_, ": ", std::generic_category().message(error));
  if (error == EACCES || error == EPERM || error == EROFS) throw Rejected(message);
  throw Unavailable(message);
}

}  // namespace tandem::detail::sqlite
