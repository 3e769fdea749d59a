#include "unitofwork/commit/git_commit.hpp"

#include <algorithm>

namespace tandem::detail {
namespace {

std::vector<FileEdit> file_edits(std::span<const CollectionChanges* const> changes,
                                 const Oid& base) {
  std::vector<FileEdit> edits;
  // For each project folder: one of its backends, and the collections that its manifest must list.
  std::map<std::string, std::pair<const FileBackend*, std::vector<const Collection*>>> manifests;
  for (const auto* change : changes) {
    const auto& files = change->tracked->files();
    files.add_edits(edits, base, change->writes);
    // A removal needs a manifest too. Without one, removing the last file would remove the project.
    if (std::ranges::any_of(change->writes,
                            [](const Write& each) { return each.kind != ChangeKind::modified; })) {
      manifests[files.folder()].first = &files;
      manifests[files.folder()].second.push_back(&change->tracked->collection());
    }
  }
  for (const auto& [folder, manifest] : manifests) {
    const auto& [files, collections] = manifest;
    const auto project = files->project_at(base);
    auto edit = project.manifest_for(collections, project.format());
    if (edit && std::ranges::count(files->ref()->edits, edit->path, &FileEdit::path) == 0) {
      edits.push_back(std::move(*edit));
    }
  }
  return edits;
}

/// The commit message for a unit that gave none. It has no final newline.
std::string default_message(std::span<const CollectionChanges* const> changes) {
  constexpr std::size_t most_lines = 20;
  std::vector<std::string> lines;
  std::size_t total = 0;
  for (const auto* change : changes) {
    for (const auto& write : change->writes) {
      if (++total <= most_lines)
        lines.push_back(describe_write(change->tracked->files().folder(), write));
    }
  }
  if (total <= 1) return lines.empty() ? "Update files" : lines.front();
  if (total > most_lines) lines.push_back(concat("and ", total - most_lines, " more"));
  return concat("Change ", total, " documents\n\n", join(lines, "\n"));
}

}  // namespace

Oid write_git_commit(const Unit& unit, const TrackedRef& ref,
                     std::span<const CollectionChanges* const> changes, const Oid& base,
                     std::string_view unit_id) {
  if (ref.intent == TrackedRef::Intent::remove) return {};
  if (changes.empty() && ref.edits.empty() && !ref.merged) return base;
  const auto& options = unit.runtime()->options;
  auto [author, time, own_message] = unit.authorship();
  auto message = own_message.empty() ? ref.message : std::string(own_message);
  if (message.empty()) message = default_message(changes);
  CommitDraft draft{.edits = file_edits(changes, base),
                    .author = std::move(author),
                    .committer = options.committer,
                    .time = time,
                    .message = concat(message, "\n\n", unit_trailer, unit_id, '\n'),
                    .sign = options.signer};
  draft.edits.insert(draft.edits.end(), ref.edits.begin(), ref.edits.end());
  if (base) draft.parents.push_back(base);
  if (ref.merged) draft.parents.push_back(ref.merged);
  return ref.repository->objects().write(std::move(draft));
}

}  // namespace tandem::detail
