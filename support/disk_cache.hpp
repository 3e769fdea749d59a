#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace tandem::detail {

/// A folder of files that can each be made again, such as the indexes of Git trees, kept so that a
/// new process need not make them. Each is replaced atomically and has a checksum, so threads and
/// processes may share the folder, and anything in it may be damaged or deleted at any time.
class DiskCache {
 public:
  /// With an empty path or no budget, nothing is kept.
  DiskCache(std::string folder, std::size_t budget)
      : folder_(budget == 0 ? std::string() : std::move(folder)), budget_(budget) {}

  [[nodiscard]] bool is_enabled() const { return !folder_.empty(); }
  /// Returns what keep() was given for this name, unless that is gone or damaged.
  [[nodiscard]] std::optional<std::string> find(const std::string& name) const;
  /// Stores the bytes if it can, and removes the oldest files that then exceed the budget. The name
  /// must be a plain file name.
  void keep(const std::string& name, std::string_view bytes) const;

 private:
  void make_room(std::size_t bytes, const std::string& replaced) const;

  std::string folder_;
  std::size_t budget_;
};

}  // namespace tandem::detail
