#pragma once

#include <functional>
#include <string>

#include "backends/git/objects/object_reader.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail {

/// Implements Objects on an `objects` folder on this machine: that of a local repository, or that
/// of the clone of a remote. Reads go through the memory cache and then libgit2, and are retried in
/// case `git gc` was moving the object. For a clone, a callback recovers objects that are lost.
class ObjectStore final : public Objects {
 public:
  /// A callback that tries to recover a lost object. The callback calls `retry` after each step,
  /// and stops once `retry` returns true. A retry that fails updates `lost`, since mending one loss
  /// can reveal another.
  using OnLost = std::function<void(const LostObject& lost, const std::function<bool()>& retry)>;

  ObjectStore(Cache& cache, ReaderPool& readers, Listener* listener, ObjectFolder folder,
              OnLost on_lost = {});

  std::shared_ptr<const Tree> tree(const Oid& id) override;
  std::shared_ptr<const Commit> commit(const Oid& id) override;
  std::optional<std::string> blob(const Oid& id, std::size_t limit) override;
  Oid write(CommitDraft draft) override;
  Oid merge_base(const Oid& one, const Oid& other) override;
  void walk(const Oid& tip, const Oid& known,
            const std::function<bool(const Commit&)>& visit) override;

  // The methods below never call the OnLost callback to recover a lost object.

  /// Whether the commit was found in this folder earlier, in a file that has not changed since.
  /// Costs one system call. A false result does not mean that the commit is absent.
  [[nodiscard]] bool is_known_present(const Oid& commit);
  /// Whether the commit is on the disk in this folder. A copy in the memory cache does not count.
  [[nodiscard]] bool holds(const Oid& commit);
  /// Throws MissingObject unless the commit is on the disk in this folder.
  void require(const Oid& commit);
  /// Whether a pack of a clone fails its checksums.
  [[nodiscard]] bool has_damaged_pack();
  /// Follows annotated tags from `id` to a commit. Returns the null id if they lead to another kind
  /// of object.
  [[nodiscard]] Oid peel(const Oid& id);
  [[nodiscard]] Oid expand(std::string_view digits);

  /// Returns the in-memory copy of a commit that write() put into a clone, so that the commit can
  /// be written again if the clone is lost before the push. Returns null after forget_unpushed(),
  /// or if the cache has evicted the copy.
  [[nodiscard]] std::shared_ptr<const StagedCommit> unpushed(const Oid& commit);
  /// Also forgets the commits that were pushed with this one, as its first parents.
  void forget_unpushed(const Oid& commit);
  /// Writes a staged commit's objects. Throws LostObject if the folder lacks a parent commit or
  /// another object that the commit refers to.
  void store(const StagedCommit& staged);

 private:
  /// Whether a pooled reader may be used. A reader that has been used before may answer from
  /// libgit2's cache, even for an object that is no longer on the disk.
  enum class Reuse { allowed, never };

  template <class Work>
  auto with_reader(const Work& work, Reuse reuse = Reuse::allowed);
  template <class Work>
  auto retry_if_lost(const Work& work);
  [[nodiscard]] std::optional<std::string> read(const Oid& id, ObjectKind kind, std::size_t limit);
  [[nodiscard]] std::string read_or_throw(const Oid& id, ObjectKind kind, std::size_t limit);
  void record_present(const Oid& commit, const FileStamp& packs);

  Cache* cache_;
  ReaderPool* readers_;
  Listener* listener_;
  ObjectFolder folder_;
  OnLost on_lost_;
  /// A random part of the cache keys, which separates this folder's entries from other folders'.
  std::uint64_t variant_;
};

}  // namespace tandem::detail
