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

/// The name of a branch or a tag, and the id of the commit that it points to.
struct NamedCommit {
  /// The name, without `refs/heads/` or `refs/tags/`.
  std::string name{};
  /// The commit's full id.
  std::string commit{};

  /// Compares all the members.
  bool operator==(const NamedCommit&) const = default;
};

/// How one document differs between two refs.
struct DocumentDiff {
  /// The name of the document's collection.
  std::string collection{};
  /// The document's id.
  std::string id{};
  /// What happened to the document between the two refs.
  ChangeKind kind = ChangeKind::modified;
  /// The values that differ. An added or removed document has one entry, for the whole of it.
  std::vector<FieldDiff> fields{};
  /// If either version of the document cannot be read, this is the reason, and `fields` is empty.
  /// Otherwise this is empty.
  std::string unreadable{};
};

/// A value or a file that the two sides of a merge changed in different ways. "Ours" is the branch
/// in scope, "theirs" is what is being merged in, and "base" is their common ancestor.
struct MergeConflict {
  /// The path of the file, relative to the repository's root.
  std::string file{};
  /// The project, collection and id of the document. All are empty if the file is not a document.
  ProjectId project{};
  /// The document's collection.
  std::string collection{};
  /// The document's id.
  std::string id{};
  /// The JSON pointer of the conflicting value. It is empty when the whole file conflicts.
  std::string field{};
  /// The value in each version of the file. It is `std::nullopt` where that version lacks the
  /// value, or the file is not a readable document.
  std::optional<nlohmann::json> base{};
  /// The value on the branch in scope.
  std::optional<nlohmann::json> ours{};
  /// The value in what is being merged in.
  std::optional<nlohmann::json> theirs{};
};

/// Which side of a MergeConflict wins. With `unresolved`, the merge changes nothing.
enum class Resolution { unresolved, ours, theirs };

/// How Branches::merge() and Branches::revert() treat conflicts.
struct MergeOptions {
  /// How to merge a string that both sides changed.
  enum class Text {
    by_format,  ///< By line in a YAML project, and whole in a JSON one.
    by_line,    ///< As `git merge` merges a file: changes conflict only if their lines touch.
    whole,      ///< It is a conflict.
  };

  /// Called for each conflict, to choose which side wins. To end up with a value from neither side,
  /// choose a side and then edit the document in the same unit of work.
  std::function<Resolution(const MergeConflict&)> resolve{};
  /// How to merge strings.
  Text text = Text::by_format;
};

/// How a merge or a revert ended.
enum class MergeOutcome {
  applied,        ///< The unit of work will commit the result.
  nothing_to_do,  ///< The branch already contains all the changes.
  conflicted,     ///< Conflicts remain, so nothing was changed.
};

/// What a merge or a revert did, or what prevented it.
struct [[nodiscard]] MergeResult {
  /// How it ended.
  MergeOutcome outcome = MergeOutcome::applied;
  /// The conflicts that remain unresolved, sorted by file and field.
  std::vector<MergeConflict> conflicts{};
  /// The documents that the merge changes, in every project of the repository.
  std::vector<DocumentChange> changes{};

  /// Returns false if unresolved conflicts prevented the merge.
  explicit operator bool() const { return outcome != MergeOutcome::conflicted; }
};

/// Lists, creates, compares and merges branches in the repository of the project in scope. Cheap to
/// copy and safe to share between threads.
///
/// A call joins the current unit of work, and takes effect only when that unit commits. Outside a
/// unit, each call runs in a unit of its own. A ref is a branch, tag, commit or pin, as in
/// ProjectPath::ref. Every call throws UsageError if the project has no repository, and NotFound if
/// a ref does not exist.
class Branches {
 public:
  /// For Tandem's own use; get one from Storage::branches().
  explicit Branches(detail::Binding binding) : binding_(std::move(binding)) {}
  /// Makes a Branches that uses `unit` and its scope, whichever thread calls it.
  explicit Branches(const UnitOfWork& unit) : binding_(detail::PrivateAccess::binding(unit)) {}

  /// Returns the branches, sorted by name. The list shows the repository as it is now, rather than
  /// the unit's snapshot, plus the branches that this unit has created and minus those it removed.
  [[nodiscard]] std::vector<NamedCommit> list() const;
  /// Returns the tags that the repository has now, sorted by name.
  [[nodiscard]] std::vector<NamedCommit> tags() const;

  /// Creates a branch at the latest commit of `from`, or of the ref in scope if `from` is empty.
  /// The same unit may put the new branch in scope and write to it. Throws AlreadyExists.
  void create(std::string_view name, std::string_view from = {}) const;
  /// Deletes a branch. Throws Rejected if any project protects the branch or has it as its default.
  void remove(std::string_view name) const;

  /// Returns the project's committed documents that differ between two refs, sorted by collection
  /// and id. Both sides are read at the current schema version, so differences in layout, comments
  /// or schema version are not reported.
  [[nodiscard]] std::vector<DocumentDiff> diff(std::string_view from, std::string_view to) const;
  /// Returns the latest commit in the history of both refs, or an empty string if they share none.
  /// A diff from that commit to a branch shows what merging the branch would bring in.
  [[nodiscard]] std::string merge_base(std::string_view one, std::string_view other) const;

  /// Merges the committed state of `source` into the branch in scope, with a merge commit. This is
  /// allowed on a protected branch. The merge covers the whole repository: the documents of every
  /// project are merged field by field, and other files as wholes. Constraints are checked when the
  /// unit commits.
  ///
  /// Throws UsageError if the unit has already changed either branch, or if the two share no
  /// commit. Throws InvalidDocument if the merge would bring in a document that cannot be read.
  MergeResult merge(std::string_view source, const MergeOptions& options = {}) const;
  /// Undoes one commit of the branch in scope, and keeps the changes made since. Conflicts and
  /// constraints are handled as in merge(). A merge commit is undone back to its first parent.
  MergeResult revert(std::string_view commit, const MergeOptions& options = {}) const;

  /// Returns a pin: a ref that always opens the project as it is now committed on the ref in scope,
  /// even after the branch or the project's folder has moved. A pin may be stored in a document.
  /// Its commit is permanently protected from Git's pruning, even if the unit fails. Throws
  /// UsageError if the unit has changed the branch in scope.
  [[nodiscard]] std::string pin() const;

 private:
  detail::Binding binding_;
};

}  // namespace tandem
