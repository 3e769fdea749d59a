#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "backends/git/objects/commit.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

/// Thrown when a Git object is permanently lost: it was pruned after a force-push, or is damaged in
/// a local repository.
class MissingObject : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

/// Reads and writes the Git objects of a local repository, or of the clone of a remote one. Trees
/// and commits are cached in memory. If a clone turns out to be damaged, the call that finds the
/// damage rebuilds the clone. Thread-safe.
class Objects {
 public:
  virtual ~Objects() = default;

  /// Returns the tree with this id. The null id gives the empty tree.
  [[nodiscard]] virtual std::shared_ptr<const Tree> tree(const Oid& id) = 0;
  [[nodiscard]] virtual std::shared_ptr<const Commit> commit(const Oid& id) = 0;
  /// Returns a blob's content, or std::nullopt if the blob is longer than `limit` bytes. The length
  /// is checked without decompressing the blob.
  [[nodiscard]] virtual std::optional<std::string> blob(const Oid& id, std::size_t limit) = 0;
  /// Durably writes a commit with its new trees and blobs, and returns its id. Moves no ref.
  [[nodiscard]] virtual Oid write(CommitDraft draft) = 0;
  /// Returns the best common ancestor of two commits, or the null id if they have none.
  [[nodiscard]] virtual Oid merge_base(const Oid& one, const Oid& other) = 0;
  /// Visits the commits that are reachable from `tip` but not from `known`, children before
  /// parents, until `visit` returns false. If `known` is null or missing, no commit is excluded.
  virtual void walk(const Oid& tip, const Oid& known,
                    const std::function<bool(const Commit&)>& visit) = 0;
};

/// Looks up a '/'-separated path under a tree. The empty path gives the tree itself.
[[nodiscard]] Object find_path(Objects& objects, const Oid& tree, std::string_view path);
/// Calls `visit` for each path that differs between two trees, other than the paths of folders. A
/// null id stands for the empty tree.
void diff_trees(
    Objects& objects, const Oid& before, const Oid& after,
    const std::function<void(const std::string& path, const Object& was, const Object& is)>& visit);

}  // namespace tandem::detail
