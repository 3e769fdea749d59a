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
  /// A tree's content is kept parsed, as the cache will want it.
  std::shared_ptr<const Tree> tree{};
  std::string bytes{};

  [[nodiscard]] std::string_view content() const { return tree ? tree->raw() : bytes; }
};

/// A commit that is ready to be written.
struct StagedCommit {
  std::shared_ptr<const Commit> commit;
  /// Each object comes after those it names, so the commit is last. One may come twice.
  std::vector<NewObject> objects;
  /// The objects that the edits named by id, and which must therefore exist.
  std::vector<Oid> referenced;
};

/// Reads the trees on the edited paths, and writes nothing.
[[nodiscard]] StagedCommit stage_commit(Objects& objects, CommitDraft draft);

}  // namespace tandem::detail
