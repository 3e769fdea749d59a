#pragma once

#include <functional>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tandem/unit_of_work.hpp"

namespace tandem {

/// A branch or a tag.
struct NamedCommit {
  std::string name{};
  std::string commit{};

  bool operator==(const NamedCommit&) const = default;
};

struct FieldDiff {
  /// A JSON pointer; empty for the whole of a document that was added or removed.
  std::string field{};
  /// Nothing where the value is absent.
  std::optional<nlohmann::json> before{};
  std::optional<nlohmann::json> after{};
};

struct DocumentDiff {
  std::string collection{};
  std::string id{};
  ChangeKind kind = ChangeKind::modified;
  std::vector<FieldDiff> fields{};
  /// Why one side cannot be read, in which case there are no fields. Otherwise empty.
  std::string unreadable{};
};

/// Something that two sides changed in different ways. "Ours" is the branch in scope.
struct MergeConflict {
  /// From the repository's root.
  std::string file{};
  /// These three are empty for a file that is no document.
  ProjectId project{};
  std::string collection{};
  std::string id{};
  /// A JSON pointer; empty for the whole file.
  std::string field{};
  /// Nothing where the value is absent, or the file is no readable document.
  std::optional<nlohmann::json> base{};
  std::optional<nlohmann::json> ours{};
  std::optional<nlohmann::json> theirs{};
};

enum class Resolution { unresolved, ours, theirs };

struct MergeOptions {
  /// Asked about each conflict. For a third value, pick a side and edit the document afterwards, in
  /// the same unit.
  std::function<Resolution(const MergeConflict&)> resolve{};
};

enum class MergeOutcome {
  applied,        ///< The unit will commit the result.
  nothing_to_do,  ///< The branch has it all already.
  conflicted,     ///< Nothing was changed.
};

struct [[nodiscard]] MergeResult {
  MergeOutcome outcome = MergeOutcome::applied;
  /// The unresolved ones, by file and field.
  std::vector<MergeConflict> conflicts{};
  /// The documents that it changes, in every project of the repository.
  std::vector<DocumentChange> changes{};

  /// False if it conflicted.
  explicit operator bool() const { return outcome != MergeOutcome::conflicted; }
};

/// The branches of the repository of the project in scope. Cheap to copy and safe to share between
/// threads. A call joins the current unit, and takes effect if and when that commits; with no unit
/// it is one of its own. A ref is as in ProjectPath. Every call throws UsageError for a project
/// that is in the database, and NotFound for a ref that does not exist.
class Branches {
 public:
  explicit Branches(detail::Binding binding) : binding_(std::move(binding)) {}
  /// Tied to this unit and its scope, not to a thread.
  explicit Branches(const UnitOfWork& unit) : binding_(detail::PrivateAccess::binding(unit)) {}

  /// By name, as the repository has them now, with this unit's creations and removals.
  [[nodiscard]] std::vector<NamedCommit> list() const;
  [[nodiscard]] std::vector<NamedCommit> tags() const;

  /// Starts a branch at what is committed on `from`; empty means the ref in scope. The unit can
  /// push it as a scope and write to it at once. Throws AlreadyExists.
  void create(std::string_view name, std::string_view from = {}) const;
  /// Throws Rejected for a branch that any project protects or has as its default.
  void remove(std::string_view name) const;

  /// How the project's committed documents differ, by collection and id. Both sides are read at
  /// the current schema version, so layout, comments and migrations make no difference.
  [[nodiscard]] std::vector<DocumentDiff> diff(std::string_view from, std::string_view to) const;
  /// The latest commit that both refs have, or empty. A diff from it shows what a merge brings.
  [[nodiscard]] std::string merge_base(std::string_view one, std::string_view other) const;

  /// Merges what is committed on `source` into the branch in scope, with a merge commit, which a
  /// protected branch takes. It covers the whole repository: documents of any project merge by
  /// field, and other files as wholes. The constraints are checked at commit. Throws UsageError
  /// if the unit has changed either branch already, or they share no commit, and InvalidDocument if
  /// it would bring in a document that cannot be read.
  MergeResult merge(std::string_view source, const MergeOptions& options = {}) const;
  /// Undoes one commit of the branch in scope, in the same way, and keeps what has changed since.
  /// A merge is undone back to its first parent.
  MergeResult revert(std::string_view commit, const MergeOptions& options = {}) const;

  /// A ref, fit to store, that opens the project as it is committed on the ref in scope, wherever
  /// the branch or the project's folder moves afterwards. Its commit is kept from Git's pruning for
  /// good, even if the unit fails. Throws UsageError if the unit has changed that branch.
  [[nodiscard]] std::string pin() const;

 private:
  detail::Binding binding_;
};

}  // namespace tandem
