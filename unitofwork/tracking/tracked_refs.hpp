#pragma once

#include <exception>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "scoping/paths.hpp"
#include "tandem/file_format.hpp"
#include "unitofwork/coordination/admission.hpp"
#include "unitofwork/recovery/settler.hpp"
#include "unitofwork/tracking/snapshot.hpp"

namespace tandem::detail {

/// A branch, tag, commit or pin as one unit sees it, and what the unit is to do to it beside
/// changing documents.
struct TrackedRef {
  enum class Intent { keep, create, remove };

  /// For a tag, a commit or a pin, the name in this id is the text that the user gave.
  BranchId id;
  Repository* repository = nullptr;
  /// The commit that the unit reads. It is null only for the first branch of an empty repository.
  Oid commit{};
  bool is_branch = true;
  /// The folder that a pin recorded, which is read in place of the project's present folder.
  std::optional<std::string> folder{};

  Intent intent = Intent::keep;
  /// The second parent of the unit's commit, if that is a merge. A protected branch accepts merges.
  Oid merged{};
  /// Edits to files that are not tracked documents, such as manifests and files that a merge
  /// brings.
  std::vector<FileEdit> edits{};
  /// The file format that `edits` give a project, by its folder.
  std::map<std::string, FileFormat> new_formats{};
  /// The commit message to use if the unit's options have none.
  std::string message{};
  /// Makes the unit conflict if the branch has moved at all. Edits, a merge and a removal imply it.
  bool must_not_move = false;
  /// Makes `edits` conflict only with a change to the same files, and not with every commit.
  bool edits_stand_alone = false;

  [[nodiscard]] bool has_own_change() const {
    return intent != Intent::keep || merged || !edits.empty();
  }
};

/// The Git refs that one unit has looked up, each fixed at one commit for the whole unit. A
/// branch's commit is the head that its row has in the unit's snapshot. If the row is behind the
/// Git ref, this class has the branch settled: before the snapshot begins for the branch in scope,
/// and otherwise on a second connection, for the sake of later units. If the snapshot's head cannot
/// be read at all, a lookup throws Restart.
class TrackedRefs {
 public:
  /// `admission` limits the unit's waits for Git servers. It is null for a unit that cannot be run
  /// again, and otherwise must outlive the unit's function.
  TrackedRefs(LockingConnection& locking, Snapshot& snapshot, Repositories& repositories,
              const Settler& settler, ReaderAdmission* admission)
      : locking_(&locking),
        snapshot_(&snapshot),
        repositories_(&repositories),
        settler_(&settler),
        admission_(admission) {}

  /// Begins the snapshot unless it has begun, after bringing the branch in scope up to date.
  void begin_snapshot(const ProjectPath& scope, const NextDocument& next = {});
  /// Returns a permit to hold during a call that contacts the repository. Throws Restart.
  [[nodiscard]] Semaphores::Permit admit(const Repository& repository) const {
    return admission_ == nullptr ? nullptr : admission_->admit(*locking_, repository);
  }

  /// Returns null if there is no such branch, or if the name is that of a symbolic ref.
  [[nodiscard]] TrackedRef* find_branch(const BranchId& branch);
  /// Finds a branch, tag, commit or pin of a Git project. A symbolic ref gives the branch that it
  /// names, and empty text gives the default branch. Throws NotFound.
  [[nodiscard]] TrackedRef& resolve(const Project& project, const std::string& name);
  /// Makes the unit read a branch at this commit, without looking at its row or its Git ref. Such a
  /// unit must not be committed.
  void assume_branch(const BranchId& branch, const Oid& head);
  /// Makes the unit create a branch at this commit, which may be null. Throws AlreadyExists.
  TrackedRef& create_branch(const BranchId& branch, const Oid& at);

  [[nodiscard]] std::map<BranchId, TrackedRef>& branches() { return branches_; }
  /// Undoes what the unit has done to branches since `earlier` was copied from branches(). What it
  /// has read of them is still validated. Returns the branches whose creation was undone, which
  /// keep their addresses.
  std::vector<const TrackedRef*> restore(const std::map<BranchId, TrackedRef>& earlier);
  /// The branches that the unit looked for and did not find, and does not create.
  [[nodiscard]] const std::set<BranchId>& absent_branches() const { return absent_; }

 private:
  void fetch_pin(const Project& project, const Pin& pin) const;
  [[nodiscard]] Oid unrecorded_head(const BranchId& branch, const BranchRow& row) const;
  [[nodiscard]] TrackedRef* find_fixed(const BranchId& id);

  LockingConnection* locking_;
  Snapshot* snapshot_;
  Repositories* repositories_;
  const Settler* settler_;
  ReaderAdmission* admission_;
  std::map<BranchId, TrackedRef> branches_;
  /// Tags, commits and pins, by the text that named them.
  std::map<BranchId, TrackedRef> fixed_;
  std::set<BranchId> absent_;
  std::vector<std::map<BranchId, TrackedRef>::node_type> never_created_;

  /// The branch that begin_snapshot() looked at, its row if that needed no settling, and any error
  /// from settling it.
  std::optional<BranchId> first_;
  std::optional<BranchRow> first_row_;
  std::exception_ptr first_error_;
};

}  // namespace tandem::detail
