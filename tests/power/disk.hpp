#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "tests/power/journal.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::test {

/// Which of the changes that were not yet synced survive a power cut.
enum class Survivors {
  none,
  /// Folders keep their changes and files lose theirs, which leaves empty files.
  names,
  /// Only the removals of names.
  removals,
  /// Each change is lost, kept or torn, independently of the others.
  random,
  all,
};

/// Records what programs do in a folder, and then rebuilds the folder as a power cut at any moment
/// could have left it.
///
/// The model is the least that POSIX promises. Syncing a file makes its content durable, but not
/// its name. Syncing a folder makes its own entries durable, and nothing inside them. Every entry
/// changes by itself, so a rename can leave both names, or lose the old one without gaining the
/// new. A write is torn between sectors, and harms no byte outside its own range.
class Disk {
 public:
  /// What the folder holds now counts as durable.
  explicit Disk(std::filesystem::path root);

  /// Makes a subfolder immune to cuts, as if it were on another machine. Call it before recording.
  void exempt(const std::filesystem::path& folder);
  /// The command line that runs `command` and records it. Only one may be at work at a time.
  [[nodiscard]] std::vector<std::string> recording(std::vector<std::string> command = {}) const;
  /// The number of events so far, which is how a moment is named.
  [[nodiscard]] std::size_t now();
  /// The moments at which a sync has begun but not ended.
  [[nodiscard]] std::vector<std::size_t> syncs() const;
  /// Replaces the folder's content with what a cut at this moment leaves.
  void cut(std::size_t moment, Survivors survivors, unsigned seed = 0) const;

 private:
  struct Node {
    std::uint64_t mode = 0;
    /// The bytes of a file, or the target of a symbolic link.
    std::string content{};
    std::map<std::string, std::size_t> entries{};
    bool is_exempt = false;
  };
  struct Change {
    DiskEvent event;
    std::size_t node = 0;
    /// The node that a name leads to; 0, which is the root, for a removal.
    std::size_t target = 0;
    /// The first moment at which the change is durable.
    std::size_t durable_at = -1;
  };

  std::size_t scan(const std::filesystem::path& path);
  void add(DiskEvent event);
  static void apply(const Change& change, Node& node);
  static void tear(const DiskEvent& write, std::string& content, std::mt19937& random);
  static void write_out(const std::vector<Node>& nodes, const Node& folder,
                        const std::filesystem::path& path);

  std::filesystem::path root_;
  TempDir scratch_;
  std::size_t journal_bytes_ = 0;
  /// Each node as it was when it was first seen.
  std::vector<Node> nodes_;
  /// The system reuses inode numbers, so this has the latest node of each.
  std::map<std::uint64_t, std::size_t> node_of_inode_;
  std::vector<Change> changes_;
};

}  // namespace tandem::test
