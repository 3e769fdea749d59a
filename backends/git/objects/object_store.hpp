#pragma once

#include <functional>
#include <string>

#include "backends/git/objects/object_reader.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail {

/// The objects in one folder on this machine.
class ObjectStore final : public Objects {
 public:
  /// Tries to bring a lost object back, calling `retry` after each step until that returns true.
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

  // The calls below on_lost nothing.

  /// Whether the commit was seen in this folder, in a file that is unchanged. One system call.
  [[nodiscard]] bool is_known_present(const Oid& commit);
  /// Whether the commit is in this folder, whatever the Cache holds.
  [[nodiscard]] bool holds(const Oid& commit);
  /// As holds(), but throws MissingObject for no.
  void require(const Oid& commit);
  /// Only a clone's packs are examined.
  [[nodiscard]] bool has_damaged_pack();
  /// The commit that a tag or a commit stands for; null if it stands for something else.
  [[nodiscard]] Oid peel(const Oid& id);
  [[nodiscard]] Oid expand(std::string_view digits);

  /// What write() put into a clone, while the Cache has it and until forget_unpushed().
  [[nodiscard]] std::shared_ptr<const StagedCommit> unpushed(const Oid& commit);
  void forget_unpushed(const Oid& commit);
  /// Throws LostObject if something that the commit builds on is not here.
  void store(const StagedCommit& staged);

 private:
  /// A reader that has been used may answer from libgit2's cache, for an object that is gone.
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
  /// Keeps what the Cache knows of this folder apart from what it knows of others.
  std::uint64_t variant_;
};

}  // namespace tandem::detail
