#pragma once

#include <string>

#include "support/cache.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// A pack and its index, as they were when this object was made.
///
/// libgit2 maps both into memory and trusts the offsets in them, so a truncated pack or a damaged
/// index would kill the process with a signal. It is therefore given only packs that pass
/// is_safe_to_map(). A checksum that matches is cached, so each version of a file is read once.
class PackFile {
 public:
  /// `stem` is the path without `.pack` or `.idx`.
  explicit PackFile(const std::string& stem);

  [[nodiscard]] const std::string& path() const { return pack_; }
  [[nodiscard]] const std::string& index_path() const { return index_; }
  /// Whether both files were there. Git writes and removes them one after the other.
  [[nodiscard]] bool is_complete() const { return pack_stamp_ && index_stamp_; }
  [[nodiscard]] bool is_unchanged() const;
  /// Whether the index matches its checksum, and the pack ends as the index says.
  [[nodiscard]] bool is_safe_to_map(Cache& cache) const;
  /// Whether the whole pack matches its checksum, which takes as long as reading it.
  [[nodiscard]] bool is_intact(Cache& cache) const;

 private:
  std::string pack_;
  std::string index_;
  FileStamp pack_stamp_;
  FileStamp index_stamp_;
};

}  // namespace tandem::detail
