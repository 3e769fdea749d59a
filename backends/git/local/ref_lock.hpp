#pragma once

#include <string>
#include <string_view>

#include "support/deadline.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// Git's `<file>.lock`, which excludes Git and libgit2 as well as Tandem.
///
/// Git's lock files do not say who made them. Tandem's carry the sticky bit and an flock from
/// before they appear, so one with the bit and no flock is known to be a dead process's. Any other
/// is taken for dead only once it is a minute old.
class RefLock {
 public:
  /// Waits for the lock on the file `root`/`name`, creating its folders as needed. Throws Rejected
  /// if a file is in the place of one of those folders.
  RefLock(const std::string& root, const std::string& name, const Sharing& sharing,
          const Deadline& deadline);
  ~RefLock();

  /// Replaces the locked file with `content`, synced to the disk, which also releases the lock. The
  /// caller must sync the folder.
  void commit(std::string_view content);

 private:
  std::string target_;
  std::string path_;
  Descriptor file_;
};

}  // namespace tandem::detail
