#pragma once

#include <string>

#include "backends/git/objects/oid.hpp"
#include "support/deadline.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// The bare repository that caches one remote, shared by threads and processes.
///
/// Its path is a link to the current generation, so nobody takes a half-made or a rebuilt clone for
/// the one they knew. Its refs only tell the server what need not be sent; they are replaced
/// without locks, so no dead process can leave one in the way.
class Clone {
 public:
  Clone(std::string folder, const std::string& url);

  [[nodiscard]] const std::string& path() const { return link_; }
  /// The current generation's folder, made or completed if need be.
  [[nodiscard]] std::string prepare(const Deadline& deadline) const;
  /// Whether that generation is still current, and still a repository.
  [[nodiscard]] bool is_intact(const std::string& generation) const;
  /// Replaces that generation, unless another has already, with one that has no refs and all the
  /// objects that can still be read. They may be the last copy of what the server has lost.
  void rebuild(const std::string& generation, const Deadline& deadline) const;
  /// Notes that all of what `source` named on the server is here. Failure only costs a longer
  /// fetch.
  void record_tip(const std::string& source, const Oid& id) const;
  /// Whether anything has been fetched or pushed since the generation began.
  [[nodiscard]] bool has_tips() const;
  /// Removes what killed fetches, pushes and repacks left behind an hour or more ago.
  void remove_leftovers() const;

 private:
  [[nodiscard]] std::string current() const;
  [[nodiscard]] std::string start_generation(const Deadline& deadline) const;

  std::string folder_;
  std::string name_;
  std::string link_;
};

/// Marks a generation of a clone as being written to by a fetch or a repack. When the last
/// writer of all processes ends, any partial pack is one that a failed fetch left, and is removed.
class PackWriteGuard {
 public:
  explicit PackWriteGuard(const std::string& generation);
  PackWriteGuard(const PackWriteGuard&) = delete;
  PackWriteGuard& operator=(const PackWriteGuard&) = delete;
  ~PackWriteGuard();

 private:
  std::string packs_;
  Descriptor lock_;
};

}  // namespace tandem::detail
