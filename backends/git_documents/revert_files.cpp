#include "backends/git_documents/revert_files.hpp"

#include <algorithm>
#include <optional>

#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

// Returns the collection whose folder holds the file at `path`, directly or in a shard, or null if
// there is none.
const Collection* collection_at(const Collections& collections, std::string_view path) {
  const auto parts = split(path, '/');
  for (std::size_t up = 2; up <= std::min<std::size_t>(3, parts.size()); ++up) {
    if (const auto* found = collections.find(parts[parts.size() - up])) return found;
  }
  return nullptr;
}

// Reverts the change from `was` to `written` in a file that has since become `now`. Returns
// std::nullopt unless all three are files that parse and can be brought to one schema version. If
// `$version` were reverted under a person's newer value, that value would be migrated twice.
std::optional<text::Merged> undo_fields(Objects& objects, const Collections& collections,
                                        std::string_view path, const Object& written,
                                        const Object& now, const Object& was) {
  const auto bytes = [&](const Object& object) {
    const bool plain = object.mode == FileMode::file || object.mode == FileMode::executable;
    return plain ? objects.blob(object.id, limits::document_bytes) : std::nullopt;
  };
  const auto base = bytes(written);
  const auto ours = bytes(now);
  auto theirs = bytes(was);
  if (!base || !ours || !theirs) return std::nullopt;
  const auto* collection = collection_at(collections, path);
  const auto& syntax = text::syntax_of(path);
  const auto same_schema_version = [&](std::string_view file, std::string_view other) {
    return std::ranges::count(syntax.diff(file, other), concat('/', version_key),
                              &text::Difference::pointer) == 0;
  };
  try {
    if (collection != nullptr && !same_schema_version(*base, *theirs)) {
      theirs = collection->upgrade_file(syntax, std::move(*theirs));
    }
    if (!same_schema_version(*base, *theirs) || !same_schema_version(*base, *ours)) {
      return std::nullopt;
    }
    return syntax.undo(
        *base, *ours, *theirs,
        [&] {
          return collection == nullptr ? ""
                                       : normalise(collection->envelope(),
                                                   syntax.to_json(*theirs, collection->shape()));
        },
        collection == nullptr ? text::Shape() : collection->shape());
  } catch (const text::Malformed&) {
    return std::nullopt;
  } catch (const Fault&) {
    return std::nullopt;
  } catch (const NewerFormat&) {
    return std::nullopt;
  }
}

// Whether the tree has a file at a place where `path` needs a folder, so that the path cannot be
// restored.
bool is_blocked(Objects& objects, const Oid& tree, std::string_view path) {
  for (auto slash = path.find('/'); slash != std::string_view::npos;
       slash = path.find('/', slash + 1)) {
    const auto parent = find_path(objects, tree, path.substr(0, slash));
    if (parent && parent.mode != FileMode::folder) return true;
  }
  return false;
}

}  // namespace

FileRevert revert_files(Objects& objects, const Collections& collections, const Commit& commit,
                        const Oid& onto) {
  FileRevert revert;
  const auto tree = objects.commit(onto)->tree;
  const auto before = commit.parents.empty() ? Oid{} : objects.commit(commit.parents[0])->tree;
  diff_trees(
      objects, before, commit.tree,
      [&](const std::string& path, const Object& was, const Object& written) {
        const auto now = find_path(objects, tree, path);
        if (now == was) return;
        if (now == written && (now || !is_blocked(objects, tree, path))) {
          revert.edits.push_back({path, std::nullopt, was});
        } else if (auto merged = undo_fields(objects, collections, path, written, now, was)) {
          revert.edits.push_back({path, std::move(merged->file), {{}, now.mode}});
          for (const auto& each : merged->conflicts) revert.kept.push_back({path, each.pointer});
        } else {
          revert.kept.push_back({path});
        }
      });
  return revert;
}

}  // namespace tandem::detail
