#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "backends/git/objects/commit.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

/// An object is gone for good: pruned after a force-push, or damaged in a local repository.
class MissingObject : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

/// The objects of one repository, or of the cache of a remote one. Thread-safe. Trees and commits
/// are served from the Cache. A remote's cache that proves damaged is rebuilt within the call.
class Objects {
 public:
  virtual ~Objects() = default;

  /// The null id gives the empty tree.
  [[nodiscard]] virtual std::shared_ptr<const Tree> tree(const Oid& id) = 0;
  [[nodiscard]] virtual std::shared_ptr<const Commit> commit(const Oid& id) = 0;
  /// Nothing if it is longer than `limit`, which is found without inflating it.
  [[nodiscard]] virtual std::optional<std::string> blob(const Oid& id, std::size_t limit) = 0;
  /// Writes the commit and all that is new in it, durably, and moves no ref.
  [[nodiscard]] virtual Oid write(CommitDraft draft) = 0;
  /// The best common ancestor, or null.
  [[nodiscard]] virtual Oid merge_base(const Oid& one, const Oid& other) = 0;
  /// Visits what `tip` reaches and `known` does not, children before parents, while `visit` returns
  /// true. A `known` that is null or missing hides nothing.
  virtual void walk(const Oid& tip, const Oid& known,
                    const std::function<bool(const Commit&)>& visit) = 0;
};

/// What is at a '/'-separated path under a tree; the empty path is that tree.
[[nodiscard]] Object find_path(Objects& objects, const Oid& tree, std::string_view path);
/// Visits each path, other than a folder, that differs between two trees. Either may be null.
void diff_trees(
    Objects& objects, const Oid& before, const Oid& after,
    const std::function<void(const std::string& path, const Object& was, const Object& is)>& visit);

}  // namespace tandem::detail
