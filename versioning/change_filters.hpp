#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git_documents/project_folder.hpp"

namespace tandem::detail {

/// Lets a walk through history skip the commits that left a document alone. For each commit that a
/// walk has passed, a Bloom filter holds the ids in one collection's folder that differ from the
/// first parent. The filters serve every document and branch, and are kept in memory and on disk.
class ChangeFilters {
 public:
  /// `project` is the project's folder.
  ChangeFilters(Repository& repository, Cache& cache, std::string project, std::string collection);

  [[nodiscard]] const std::string& project() const { return project_; }
  /// Follows first parents from `commit` to the first commit that may have changed the document, or
  /// that reverts an abandoned unit, or that has no parent.
  [[nodiscard]] Oid next_change(Oid commit, std::string_view id);
  /// Shares what next_change() has learned with later walks.
  void keep();

 private:
  using Filter = std::array<std::uint64_t, 3>;
  struct Entry {
    Oid commit;
    Oid parent;
    Filter changed;
  };
  /// An entry is usually followed by that of its parent.
  struct Entries {
    std::vector<Entry> all{};
    std::size_t on_disk = 0;
  };

  [[nodiscard]] static Filter filter_of(std::string_view id);
  [[nodiscard]] Entry read_entry(const Oid& id);
  [[nodiscard]] std::string file_name() const { return key_.hex() + ".changes"; }

  Repository* repository_;
  Cache* cache_;
  std::string project_;
  std::string collection_;
  FolderFinder finder_;
  Oid key_;
  std::shared_ptr<const Entries> known_;
  /// Where in `known_` the walk is likely to go on.
  std::size_t next_ = 0;
  std::vector<Entry> learned_;
};

}  // namespace tandem::detail
