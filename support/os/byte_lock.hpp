#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "support/os/files.hpp"

namespace tandem::detail {

/// An open file whose bytes serve as exclusive locks between threads and between processes.
///
/// Each ByteLocks object is a separate holder, even within one process. The kernel releases a
/// holder's locks when its process dies, so a crash leaves no stale lock. A locked byte need not
/// exist in the file. Failures throw Rejected if rights are missing, and otherwise Unavailable.
class ByteLocks {
 public:
  /// The offset of a byte in the file.
  using Byte = std::int64_t;

  /// Whether anyone has locked `byte` of the file at `path`. The file is only read, and a file that
  /// cannot be opened counts as having no locks.
  [[nodiscard]] static bool is_held(const std::string& path, Byte byte);

  /// Opens the file at `path` and maps its first `shared_size` bytes into memory. If the file has
  /// to be created, it gets the permissions of the file `model`, and if possible the same owner.
  ByteLocks(std::string path, const std::string& model, std::size_t shared_size);
  ByteLocks(const ByteLocks&) = delete;
  ByteLocks& operator=(const ByteLocks&) = delete;
  ~ByteLocks();

  /// Locks `byte` without waiting. Returns false if another holder has locked it.
  [[nodiscard]] bool try_lock(Byte byte);
  void unlock(Byte byte) noexcept;
  /// Returns any one of the `count` bytes from `first` on that another holder has locked.
  [[nodiscard]] std::optional<Byte> find_held(Byte first, Byte count) const;
  /// The start of the file, as memory that all holders share. In a new file it is all zeros.
  [[nodiscard]] void* shared_memory() const { return shared_; }

 private:
  [[noreturn]] void fail(int error) const;

  std::string path_;
  std::size_t shared_size_;
  Descriptor file_;
  void* shared_ = nullptr;
};

}  // namespace tandem::detail
