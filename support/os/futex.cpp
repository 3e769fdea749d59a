#include "support/os/futex.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <climits>

namespace tandem::detail {

void futex_wait(FutexWord& word, std::uint32_t expected, std::chrono::nanoseconds timeout) {
  const timespec limit{.tv_sec = 0, .tv_nsec = timeout.count()};
  ::syscall(SYS_futex, &word, FUTEX_WAIT, expected, &limit, nullptr, 0);
}

void futex_wake_all(FutexWord& word) {
  ::syscall(SYS_futex, &word, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
}

}  // namespace tandem::detail
