#pragma once

#include <chrono>
#include <string>

#include "support/os/files.hpp"

namespace tandem::detail {

// Locks on whole files, which exclude other processes. There are two kinds. An flock is an advisory
// lock on an open file or folder, and the system releases it when its process dies. A lock file
// excludes others by existing, so it outlives its process; the lock files made here carry the
// sticky bit and an flock, by which another process can tell that the owner has died.

/// Takes an exclusive flock without waiting. On failure, errno is EWOULDBLOCK if the lock is held.
[[nodiscard]] bool try_flock(const Descriptor& file);
/// Takes a shared flock without waiting.
[[nodiscard]] bool try_flock_shared(const Descriptor& file);
void release_flock(const Descriptor& file);

/// Creates a lock file and returns it open for writing. On failure the descriptor is false and
/// errno is set, to EEXIST if the lock file exists already.
[[nodiscard]] Descriptor create_lock_file(const std::string& path, const Sharing& sharing);
/// Removes a lock file whose owner has died, and returns whether it did. A lock file that another
/// program made does not show whether its owner lives, so it is removed once it is `foreign_age`
/// old.
[[nodiscard]] bool remove_stale_lock_file(const std::string& path,
                                          std::chrono::seconds foreign_age);
/// Whether `path` still names the open file, which is not so once it is removed or replaced.
[[nodiscard]] bool is_file_at(const Descriptor& file, const std::string& path);

}  // namespace tandem::detail
