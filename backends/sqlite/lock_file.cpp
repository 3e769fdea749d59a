#include "backends/sqlite/lock_file.hpp"

#include <algorithm>
#include <array>

#include "support/os/futex.hpp"

namespace tandem::detail::sqlite {
namespace {

constexpr const char* lock_file_suffix = "-locks";
// The bytes that stand for locks lie below this offset. Above it each lock has a range of bytes for
// its queue, with one byte for each ticket.
constexpr LockFile::Byte first_queue = LockFile::Byte{1} << 62;
constexpr LockFile::Byte queue_length = LockFile::Byte{1} << 32;
constexpr int slot_bits = 9;
// A waiter checks again at least this often, because nothing wakes it when the lock's holder is
// killed or when a stop is requested.
constexpr std::chrono::nanoseconds longest_sleep = std::chrono::milliseconds(10);

std::uint64_t hash_to_bits(std::int64_t value, int bits) {
  auto mixed = static_cast<std::uint64_t>(value) * 0x9e3779b97f4a7c15;
  mixed = (mixed ^ (mixed >> 32)) * 0xd6e8feb86659fd93;
  return mixed >> (64 - bits);
}

}  // namespace

/// The start of the lock file, which all processes map. A byte's hash chooses its entry in each
/// array.
struct LockFile::Page {
  /// The words that waiters sleep on. A word is odd while a waiter may be asleep on it.
  std::array<FutexWord, 1 << slot_bits> futexes;
  std::array<FutexWord, 1 << slot_bits> tickets;
};

LockFile::Byte LockFile::byte_of(LockKey key) {
  return static_cast<Byte>(hash_to_bits(key, 61)) + 1;
}

bool LockFile::is_held(const std::string& database, Byte byte) {
  return ByteLocks::is_held(database + lock_file_suffix, byte);
}

LockFile::LockFile(const std::string& database)
    : bytes_(database + lock_file_suffix, database, sizeof(Page)),
      page_(static_cast<Page*>(bytes_.shared_memory())) {}

bool LockFile::lock(Byte byte, const WaitLimit& wait_limit) {
  const Byte queue = first_queue + static_cast<Byte>(hash_to_bits(byte, 30)) * queue_length;
  if (!bytes_.find_held(queue, queue_length) && bytes_.try_lock(byte)) return true;
  if (wait_limit.timeout.count() <= 0) return false;

  const auto deadline = wait_limit.deadline();
  Byte ticket = 0;
  do {
    ticket = queue + page_->tickets[hash_to_bits(byte, slot_bits)]++;
  } while (!bytes_.try_lock(ticket));
  try {
    const bool locked = wait_in_queue(byte, queue, ticket, deadline);
    unlock(ticket);
    return locked;
  } catch (...) {
    unlock(ticket);
    throw;
  }
}

bool LockFile::wait_in_queue(Byte byte, Byte queue, Byte ticket, const Deadline& deadline) {
  while (true) {
    std::optional<Byte> ahead;
    if (ticket > queue) {
      // Each waiter watches the ticket just ahead of its own, so a release wakes one waiter, not
      // all.
      ahead = bytes_.find_held(ticket - 1, 1);
      if (!ahead) ahead = bytes_.find_held(queue, ticket - queue);
    }
    if (!ahead && bytes_.try_lock(byte)) return true;
    if (deadline.over()) return false;
    sleep_while_held(ahead.value_or(byte), deadline);
  }
}

void LockFile::sleep_while_held(Byte byte, const Deadline& deadline) {
  auto& futex = page_->futexes[hash_to_bits(byte, slot_bits)];
  const std::uint32_t expected = futex.fetch_or(1) | 1;
  if (!held_by_another(byte)) return;
  futex_wait(futex, expected, std::min(deadline.left(), longest_sleep));
}

void LockFile::unlock(Byte byte) noexcept {
  bytes_.unlock(byte);
  auto& futex = page_->futexes[hash_to_bits(byte, slot_bits)];
  if (futex % 2 == 0) return;
  ++futex;
  futex_wake_all(futex);
}

}  // namespace tandem::detail::sqlite
