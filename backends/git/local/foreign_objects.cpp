#include "backends/git/local/foreign_objects.hpp"

#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "support/strings.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t most_synced_singly = 200;

/// Adds a commit, and the trees and blobs in which it differs from its first parent.
void add_new_objects(Objects& objects, const Commit& commit, std::set<Oid>& ids) {
  ids.insert(commit.id);
  const auto parent = commit.parents.empty() ? Oid{} : objects.commit(commit.parents.front())->tree;
  // A tree that was met before is compared again, since it then had another predecessor.
  std::set<std::pair<Oid, Oid>> compared;
  for (std::vector trees{std::pair{parent, commit.tree}};
       !trees.empty() && ids.size() <= most_synced_singly;) {
    const auto [old_id, new_id] = trees.back();
    trees.pop_back();
    if (old_id == new_id || !compared.emplace(old_id, new_id).second) continue;
    ids.insert(new_id);
    const auto before = objects.tree(old_id);
    const auto after = objects.tree(new_id);
    for (const auto& [name, is] : after->entries()) {
      const auto was = before->find(name);
      if (is.mode == FileMode::folder) {
        trees.emplace_back(was.mode == FileMode::folder ? was.id : Oid{}, is.id);
      } else if (is.mode != FileMode::submodule && is != was) {
        ids.insert(is.id);
      }
    }
  }
}

/// Returns std::nullopt if the objects are too many, or cannot all be read.
std::optional<std::set<Oid>> list_new_objects(Objects& objects, const Oid& commit,
                                              const Oid& known) try {
  if (!known) return std::nullopt;
  std::set<Oid> ids;
  objects.walk(commit, known, [&](const Commit& each) {
    add_new_objects(objects, each, ids);
    return ids.size() <= most_synced_singly;
  });
  if (ids.size() > most_synced_singly) return std::nullopt;
  return ids;
} catch (const Error&) {
  return std::nullopt;
}

}  // namespace

void sync_foreign_objects(Objects& objects, const ObjectFolder& folder, const Oid& commit,
                          const Oid& known) {
  if (!commit || commit == known) return;
  const auto ids = list_new_objects(objects, commit, known);
  if (!ids) return sync_file_system(folder.path);
  std::set<std::string> paths{folder.path};
  bool any_packed = false;
  for (const auto& id : *ids) {
    const auto path = folder.loose_path(id);
    if (FileStamp::of(path)) {
      paths.insert({path, path.substr(0, path.rfind('/'))});
    } else {
      any_packed = true;
    }
  }
  if (any_packed) {
    const auto packs = *paths.insert(folder.path + "/pack").first;
    for (const auto& name : names_in(packs)) paths.insert(concat(packs, '/', name));
  }
  for (const auto& path : paths) sync_path(path);
}

}  // namespace tandem::detail
