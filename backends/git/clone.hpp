#pragma once

#include <string>

#include "backends/git/objects.hpp"
#include "support/deadline.hpp"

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
  /// Starts again from nothing, unless that generation has been replaced already.
  void discard(const std::string& generation, const Deadline& deadline) const;
  /// Notes that all of what `source` named on the server is here. Failure only costs a longer
  /// fetch.
  void note_tip(const std::string& source, const Oid& id) const;

 private:
  [[nodiscard]] std::string current() const;
  [[nodiscard]] std::string start_generation() const;

  std::string folder_;
  std::string name_;
  std::string link_;
};

}  // namespace tandem::detail
