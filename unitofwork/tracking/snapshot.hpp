#pragma once

#include <exception>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "scoping/paths.hpp"
#include "unitofwork/coordination/admission.hpp"
#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/coordination/locking_connection.hpp"

namespace tandem::detail {

/// A ref as one unit sees it, and what the unit does to it beside changing documents.
struct TrackedRef {
  enum class Intent { keep, create, remove };

  /// The name is as the user gave it, unless this is a branch.
  BranchId id;
  Repository* repository = nullptr;
  /// Null only for a branch that the unit starts from nothing.
  Oid commit{};
  bool is_branch = true;
  /// A pin's own folder, in place of the project's.
  std::optional<std::string> folder{};

  Intent intent = Intent::keep;
  /// The second parent of the unit's commit. A protected branch takes such a commit.
  Oid merged{};
  /// To files that are not the unit's documents.
  std::vector<FileEdit> edits{};
  /// For the commit, if the unit has none of its own.
  std::string message{};
  /// The unit conflicts if the branch has moved at all. Edits, a merge and a removal imply it.
  bool must_not_move = false;
  /// Edits alone then conflict only with a change to their own files.
  bool edits_stand_alone = false;

  [[nodiscard]] bool has_own_change() const {
    return intent != Intent::keep || merged || !edits.empty();
  }
};

/// The document that a unit will look up next. With an empty id, none is known.
struct NextDocument {
  const Collection* collection = nullptr;
  std::string_view id{};
};

/// The one moment at which a unit reads the database, and through it every branch.
class Snapshot {
 public:
  explicit Snapshot(LockingConnection& locking) : locking_(&locking) {}

  /// For a unit that is run again after a Restart. The argument must outlive the unit's function.
  void limit_server_waits(ReaderAdmission& admission) { admission_ = &admission; }
  /// To be held during a call that contacts the repository. Throws Restart.
  [[nodiscard]] Semaphores::Permit admit(const Repository& repository) const {
    return admission_ == nullptr ? nullptr : admission_->admit(*locking_, repository);
  }

  /// Fixes the moment, unless that is done. The branch in scope is first brought up to date.
  void begin(const ProjectPath& scope, const NextDocument& next = {});
  [[nodiscard]] bool has_begun() const { return connection_ != nullptr; }
  /// Lets go of the database. What was read stays known.
  void end() noexcept;
  /// The same, for a caller whose next statement follows at once.
  void end_before_writing() noexcept;
  [[nodiscard]] Connection& connection();
  [[nodiscard]] Runtime& runtime() const { return locking_->runtime(); }
  /// Throws NewerFormat if the collection has been migrated past this program.
  void check_version(const Collection& collection);

  /// Null if there is none. The result lasts as long as this object.
  [[nodiscard]] const Project* find_project(const ProjectId& id);
  /// Throws NotFound.
  [[nodiscard]] const Project& project(const ProjectId& id);
  /// Those of one space, or all.
  [[nodiscard]] const std::vector<Project>& projects(const std::string& space);

  /// Null if there is no such branch, or it is a symbolic ref. Throws Restart if there is, but not
  /// yet at this moment.
  [[nodiscard]] TrackedRef* find_branch(const BranchId& branch);
  /// A branch, tag, commit or pin of a Git project; for a symbolic ref, the branch that it names.
  /// Throws NotFound or Restart.
  [[nodiscard]] TrackedRef& resolve(const Project& project, const std::string& ref);
  /// A branch that the unit makes, at this commit or from nothing. Throws AlreadyExists.
  TrackedRef& create_branch(const BranchId& branch, const Oid& at);

  [[nodiscard]] std::map<BranchId, TrackedRef>& branches() { return branches_; }
  /// Those that the unit looked for and did not find, and does not create.
  [[nodiscard]] const std::set<BranchId>& absent_branches() const { return absent_; }

  using BranchList = std::map<std::string, BranchRow>;
  /// The rows of all of a repository's branches, for a unit that depends on every one of them.
  [[nodiscard]] const BranchList& list_branches(const std::string& repository);
  /// By repository: what list_branches() has given.
  [[nodiscard]] const std::map<std::string, BranchList>& branch_lists() const { return lists_; }

  /// A second connection, outside the snapshot, for looking at the present.
  [[nodiscard]] LockingConnection aside() const {
    return {runtime(), locking_->wait_limit(), locking_->depth() + 1};
  }

  /// For a write transaction: what guards the projects that were read.
  void add_locks(std::vector<TransactionLock>& locks) const;
  /// In that transaction: throws Conflict if any of them has changed, or NewerFormat.
  void validate(Connection& connection, std::int64_t catalogue_version,
                const std::vector<const Collection*>& used) const;

 private:
  void start(const ProjectPath* scope = nullptr, const NextDocument& next = {});
  void fetch_pin(const Project& project, const Pin& pin) const;
  [[nodiscard]] Oid unrecorded_head(const BranchId& branch, const BranchRow& row) const;
  [[nodiscard]] TrackedRef* find_fixed(const BranchId& name);

  LockingConnection* locking_;
  ReaderAdmission* admission_ = nullptr;
  Connection* connection_ = nullptr;
  std::int64_t catalogue_version_ = 0;
  std::map<ProjectId, std::shared_ptr<const Project>> projects_;
  std::map<std::string, std::vector<Project>> listings_;
  std::map<BranchId, TrackedRef> branches_;
  std::map<BranchId, TrackedRef> fixed_;
  std::set<BranchId> absent_;
  std::map<std::string, BranchList> lists_;

  /// The branch that begin() brought up to date, and its row if it had no need to.
  std::optional<BranchId> first_;
  std::optional<BranchRow> first_row_;
  std::exception_ptr first_error_;
};

}  // namespace tandem::detail
