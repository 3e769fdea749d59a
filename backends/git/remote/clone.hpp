#pragma once

#include <string>

#include "backends/git/objects/oid.hpp"
#include "support/deadline.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// The bare repository on this machine that caches one remote. Threads and processes share it.
///
/// Each build or rebuild of the clone makes a new folder, called a generation. The clone's path is
/// a symbolic link to the current generation, so nobody sees a half-made clone or mistakes a
/// rebuilt clone for the old one. The clone's refs serve only to tell the server which objects need
/// not be sent. Those refs are replaced without locks, so a dead process cannot leave a lock
/// behind.
class Clone {
 public:
  Clone(std::string folder, const std::string& url);

  [[nodiscard]] const std::string& path() const { return link_; }
  /// Returns the folder of the clone's current generation, creating or completing it if need be.
  [[nodiscard]] std::string prepare(const Deadline& deadline) const;
  /// Whether the given generation is still the clone's current one, and is still a repository.
  [[nodiscard]] bool is_intact(const std::string& generation) const;
  /// Replaces the given generation, unless another thread or process already has. The new
  /// generation has no refs, but keeps every object that can still be read, because the clone may
  /// hold the last copy of objects that the server has lost.
  void rebuild(const std::string& generation, const Deadline& deadline) const;
  /// Records that the clone holds the whole history of `id`, which `source` named on the server. A
  /// failure is ignored, because it only makes a later fetch longer.
  void record_tip(const std::string& source, const Oid& id) const;
  /// Whether anything has been fetched or pushed since the current generation was created.
  [[nodiscard]] bool has_tips() const;
  /// Removes the temporary files, at least an hour old, that killed fetches, pushes and repacks
  /// left behind. Also removes damaged packs that were set aside more than 30 days ago.
  void remove_leftovers() const;

 private:
  [[nodiscard]] std::string current() const;
  [[nodiscard]] std::string start_generation(const Deadline& deadline) const;

  std::string folder_;
  std::string name_;
  std::string link_;
};

/// Holds a shared lock on a clone's pack folder while a fetch or a repack writes to it. When the
/// last such guard in any process is destroyed, every partial pack in the folder must come from a
/// failed fetch, so the destructor removes those packs.
class PackWriteGuard {
 public:
  explicit PackWriteGuard(const std::string& generation);
  ~PackWriteGuard();

 private:
  std::string packs_;
  Descriptor lock_;
};

}  // namespace tandem::detail
