#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

// A futex lets a thread sleep on a word of memory until another thread wakes it. The word may be in
// memory that several processes share, and a process that dies leaves nothing locked.
namespace tandem::detail {

using FutexWord = std::atomic<std::uint32_t>;
static_assert(FutexWord::is_always_lock_free);

/// Sleeps until `word` is woken or `timeout`, which must be under a second, has passed. Returns at
/// once if `word` differs from `expected`, and may return early for no reason.
void futex_wait(FutexWord& word, std::uint32_t expected, std::chrono::nanoseconds timeout);
/// Wakes every thread, in any process, that is sleeping on `word`.
void futex_wake_all(FutexWord& word);

}  // namespace tandem::detail
