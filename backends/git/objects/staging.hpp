#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/objects/objects.hpp"

namespace tandem::detail {

struct NewObject {
  Oid id;
  ObjectKind kind;
  /// A tree's content is kept here in parsed form, ready for the cache. Other objects use `bytes`.
  std::shared_ptr<const Tree> tree{};
  std::string bytes{};

  [[nodiscard]] std::string_view content() const { return tree ? tree->raw() : bytes; }
};

/// A commit whose objects have been built in memory, but not yet written to the disk.
struct StagedCommit {
  std::shared_ptr<const Commit> commit;
  /// The new objects. Each comes after the objects that it refers to, so the commit is last. The
  /// same object may appear twice.
  std::vector<NewObject> objects;
  /// The existing objects that the edits named by id. The repository must already hold them.
  std::vector<Oid> referenced;
};

/// Builds the blobs, the trees and the commit object for a draft in memory. Reads the trees along
/// the edited paths, and writes nothing.
[[nodiscard]] StagedCommit stage_commit(Objects& objects, CommitDraft draft);

}  // namespace tandem::detail
