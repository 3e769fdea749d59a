#include "backends/git/objects/staging.hpp"

#include <algorithm>
#include <span>

#include "support/strings.hpp"

namespace tandem::detail {
namespace {

// While edits are applied, NUL replaces '/' in their paths. NUL sorts before every other byte, so
// sorting puts a folder's name directly before all the paths inside the folder.
constexpr char path_separator = '\0';
constexpr std::ptrdiff_t deepest_path = 500;

[[noreturn]] void refuse_path(std::string path, std::string_view reason) {
  std::ranges::replace(path, path_separator, '/');
  throw UsageError(concat("cannot commit the path ", quote(path), ": ", reason));
}

void sort_edits(std::vector<FileEdit>& edits) {
  for (auto& edit : edits) {
    if (edit.path.find('\0') != std::string::npos) refuse_path(edit.path, "it holds a NUL");
    if (std::ranges::count(edit.path, '/') > deepest_path) {
      refuse_path(edit.path, concat("it is more than ", deepest_path, " folders deep"));
    }
    std::ranges::replace(edit.path, '/', path_separator);
  }
  if (!std::ranges::is_sorted(edits, {}, &FileEdit::path)) {
    std::ranges::sort(edits, {}, &FileEdit::path);
  }
  const auto twice = std::ranges::adjacent_find(edits, {}, &FileEdit::path);
  if (twice != edits.end()) refuse_path(twice->path, "it is edited twice");
}

/// A tree entry to add or replace. An entry with the null id is to be removed.
using EntryChange = Tree::Entry;

std::string splice_tree(const Tree& base, std::vector<EntryChange>& changes) {
  if (!std::ranges::is_sorted(changes, entry_precedes)) std::ranges::sort(changes, entry_precedes);
  std::string raw;
  raw.reserve(base.raw().size() + (changes.size() * 48));
  const auto entries = base.entries();
  auto next = entries.begin();
  for (const auto& change : changes) {
    const auto place = std::lower_bound(next, entries.end(), change, entry_precedes);
    while (next != place) append_entry(raw, *next++);
    if (next != entries.end() && compare_entries(*next, change) == 0) ++next;
    if (change.object.id) append_entry(raw, change);
  }
  while (next != entries.end()) append_entry(raw, *next++);
  return raw;
}

class TreeEditor {
 public:
  TreeEditor(Objects& objects, StagedCommit& staged) : objects_(&objects), staged_(&staged) {}

  /// Applies edits to the tree `id` and returns the new tree's id, or the null id if the folder
  /// ends up empty. The first `offset` bytes of every edit's path are the path of this folder.
  Oid edit_folder(const Oid& id, std::span<FileEdit> edits, std::size_t offset) {
    const auto base = objects_->tree(id);
    std::vector<EntryChange> changes;
    while (!edits.empty()) {
      const std::string_view path = edits.front().path;
      const auto own = path.substr(0, path.find(path_separator, offset));
      const auto beyond = std::find_if(edits.begin() + 1, edits.end(), [own](const FileEdit& edit) {
        return !edit.path.starts_with(own) || edit.path[own.size()] != path_separator;
      });
      const auto name = own.substr(offset);
      const auto was = base->find(name);
      const auto is = edit_name(was, {edits.begin(), beyond}, own.size());
      if (is && !was && !is_entry_name(name)) refuse_path(edits.front().path, "Git forbids it");
      if (is) changes.push_back({name, is});
      if (was && (!is || (was.mode == FileMode::folder) != (is.mode == FileMode::folder))) {
        changes.push_back({name, {.mode = was.mode}});
      }
      edits = {beyond, edits.end()};
    }
    auto raw = splice_tree(*base, changes);
    return raw.empty() ? Oid{} : add_tree(std::move(raw));
  }

  Oid add_tree(std::string raw) {
    if (raw.size() > largest_tree) {
      throw UsageError("a folder has too many files for one Git tree; shard the collection");
    }
    const auto id = hash_object(ObjectKind::tree, raw);
    staged_->objects.push_back({id, ObjectKind::tree, std::make_shared<Tree>(std::move(raw))});
    return id;
  }

 private:
  /// Returns the new object for one tree entry, whose path is `size` bytes long. `edits` holds an
  /// edit of that path itself, edits of paths below it, or both.
  Object edit_name(const Object& was, std::span<FileEdit> edits, std::size_t size) {
    const auto& path = edits.front().path;
    const bool direct = path.size() == size;
    const auto is = direct ? object_of(edits.front()) : was;
    const bool is_file = is && is.mode != FileMode::folder;
    const auto& start = is_file ? was : is;
    auto folder = start.mode == FileMode::folder ? start.id : Oid{};
    const auto below = edits.subspan(direct ? 1 : 0);
    if (!below.empty()) folder = edit_folder(folder, below, size + 1);
    if (is_file && folder) refuse_path(path, "a file and a folder would share a name");
    if (is_file) return is;
    return folder ? Object{folder, FileMode::folder} : Object{};
  }

  Object object_of(FileEdit& edit) {
    const auto mode = edit.object ? edit.object.mode : FileMode::file;
    if (edit.content) {
      if (mode == FileMode::folder || mode == FileMode::submodule) {
        refuse_path(edit.path, "only a file or a link has content");
      }
      const auto id = Oid::of_blob(*edit.content);
      staged_->objects.push_back({id, ObjectKind::blob, nullptr, std::move(*edit.content)});
      return {id, mode};
    }
    if (!edit.object.id) return {};
    if (mode != FileMode::submodule) staged_->referenced.push_back(edit.object.id);
    return {edit.object.id, mode};
  }

  Objects* objects_;
  StagedCommit* staged_;
};

}  // namespace

StagedCommit stage_commit(Objects& objects, CommitDraft draft) {
  sort_edits(draft.edits);
  StagedCommit staged;
  staged.objects.reserve(draft.edits.size() + 8);
  TreeEditor editor(objects, staged);
  const auto base = draft.parents.empty() ? Oid{} : objects.commit(draft.parents.front())->tree;
  auto tree = editor.edit_folder(base, draft.edits, 0);
  if (!tree) tree = editor.add_tree({});
  auto raw = encode_commit(draft, tree);
  const auto id = hash_object(ObjectKind::commit, raw);
  staged.commit = std::make_shared<Commit>(decode_commit(id, raw));
  staged.objects.push_back({id, ObjectKind::commit, nullptr, std::move(raw)});
  return staged;
}

}  // namespace tandem::detail
