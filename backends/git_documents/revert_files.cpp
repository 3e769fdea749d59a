#include "backends/git_documents/revert_files.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "backends/git_documents/manifest.hpp"
#include "backends/git_documents/project_folder.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

// Returns the result of `work`, or std::nullopt if it meets a file that cannot be read or migrated.
template <class Work>
auto unless_unreadable(Work work) -> decltype(work()) {
  try {
    return work();
  } catch (const text::Malformed&) {
    return std::nullopt;
  } catch (const Fault&) {
    return std::nullopt;
  } catch (const NewerFormat&) {
    return std::nullopt;
  }
}

// Reverts the change from `was` to `written` in a file that has since become `now`. Returns
// std::nullopt unless all three can be brought to one schema version. If `$version` were reverted
// under a person's newer value, that value would be migrated twice.
std::optional<text::Merged> undo_fields(const Collection* collection,
                                        const text::FileSyntax& syntax, std::string_view written,
                                        std::string_view now, std::string was) {
  const auto same_schema_version = [&](std::string_view file) {
    return std::ranges::count(syntax.diff(written, file), concat('/', version_key),
                              &text::Difference::pointer) == 0;
  };
  if (collection != nullptr && !same_schema_version(was))
    was = collection->upgrade_file(syntax, std::move(was));
  if (!same_schema_version(was) || !same_schema_version(now)) return std::nullopt;
  return syntax.undo(
      written, now, was,
      [&] {
        return collection == nullptr
                   ? ""
                   : normalise(collection->envelope(), syntax.to_json(was, collection->shape()));
      },
      collection == nullptr ? text::Shape() : collection->shape());
}

class FileReverter {
 public:
  FileReverter(Objects& objects, const Collections& collections, const Commit& commit,
               const Oid& onto)
      : objects_(&objects),
        collections_(&collections),
        commit_(&commit),
        parent_(commit.parents.empty() ? Oid{} : commit.parents[0]),
        tree_(objects.commit(onto)->tree) {}

  FileRevert run() && {
    std::vector<Change> changes;
    diff_trees(*objects_, parent_ ? objects_->commit(parent_)->tree : Oid{}, commit_->tree,
               [&](const std::string& path, const Object& was, const Object& written) {
                 changes.push_back({path, was, path, written});
               });
    for (const auto& change : with_conversions_joined(std::move(changes))) revert(change);
    return std::move(revert_);
  }

 private:
  // One file before the commit and in it. The paths differ if the commit gave it another format.
  struct Change {
    std::string old_path;
    Object was;
    std::string path;
    Object written;
  };

  // Returns the collection whose folder holds the file at `path`, directly or in a shard, or null
  // if there is none.
  [[nodiscard]] const Collection* collection_at(std::string_view path) const {
    const auto parts = split(path, '/');
    for (std::size_t up = 2; up <= std::min<std::size_t>(3, parts.size()); ++up) {
      if (const auto* found = collections_->find(parts[parts.size() - up])) return found;
    }
    return nullptr;
  }

  // Names the document that a path holds in a YAML folder, whatever its shard and its extension.
  // Empty if it holds none.
  [[nodiscard]] std::string document_at(std::string_view path) const {
    const auto* collection = collection_at(path);
    if (collection == nullptr) return {};
    const auto end = path.rfind(collection->name() + '/') + collection->name().size() + 1;
    const auto id = id_at(path.substr(end), FileFormat::yaml);
    return id ? concat(path.substr(0, end), *id) : std::string();
  }

  // Makes one change of each file that the commit removed and added again in another format.
  [[nodiscard]] std::vector<Change> with_conversions_joined(std::vector<Change> changes) const {
    std::map<std::string, Change*> removed;
    for (auto& change : changes) {
      if (!change.written) removed.emplace(document_at(change.path), &change);
    }
    removed.erase("");
    for (auto& change : changes) {
      const auto old = change.was ? removed.end() : removed.find(document_at(change.path));
      if (old == removed.end() ||
          &text::syntax_of(old->second->path) == &text::syntax_of(change.path))
        continue;
      change.old_path = old->second->path;
      change.was = std::exchange(old->second->was, {});
      removed.erase(old);
    }
    std::erase_if(changes, [](const Change& each) { return !each.was && !each.written; });
    return changes;
  }

  // The bytes of a plain file, in the syntax that the path `as` stands for.
  [[nodiscard]] std::optional<std::string> bytes_of(std::string_view path, const Object& object,
                                                    std::string_view as) const {
    const bool plain = object.mode == FileMode::file || object.mode == FileMode::executable;
    auto bytes = plain ? objects_->blob(object.id, limits::document_bytes) : std::nullopt;
    if (!bytes || path == as) return bytes;
    return collection_at(path)->convert_file(text::syntax_of(path), std::move(*bytes),
                                             text::syntax_of(as));
  }

  // Whether the tree has a file at a place where `path` needs a folder, so that the path cannot be
  // restored.
  [[nodiscard]] bool is_blocked(std::string_view path) const {
    for (auto slash = path.find('/'); slash != std::string_view::npos;
         slash = path.find('/', slash + 1)) {
      const auto parent = find_path(*objects_, tree_, path.substr(0, slash));
      if (parent && parent.mode != FileMode::folder) return true;
    }
    return false;
  }

  void revert(const Change& change) {
    const auto& [old_path, was, path, written] = change;
    const auto now = find_path(*objects_, tree_, path);
    if (old_path != path && find_path(*objects_, tree_, old_path)) {
      // Someone has put a file at the old path, so only the converted file is left to revert.
      return revert({path, {}, path, written});
    }
    if (old_path == path && now == was) return;
    if (now == written && (now || !is_blocked(path))) {
      revert_.edits.push_back({old_path, std::nullopt, was});
    } else if (auto merged = unless_unreadable([&] { return undo(change, now); })) {
      revert_.edits.push_back({old_path, std::move(merged->file), {{}, now.mode}});
      for (const auto& each : merged->conflicts) revert_.kept.push_back({old_path, each.pointer});
    } else {
      revert_.kept.push_back({path});
      // A broken YAML file is no document in a JSON folder, so the old file can come back too.
      if (now && old_path != path && text::syntax_of(path).format == FileFormat::yaml)
        revert_.edits.push_back({old_path, std::nullopt, was});
      return;
    }
    if (old_path != path) revert_.edits.push_back({path});
    if (path == manifest_name || path.ends_with(concat('/', manifest_name)))
      convert_later_files(path.substr(0, std::max(path.size() - manifest_name.size(), 1UL) - 1));
  }

  [[nodiscard]] std::optional<text::Merged> undo(const Change& change, const Object& now) const {
    const auto written = bytes_of(change.path, change.written, change.old_path);
    const auto edited = bytes_of(change.path, now, change.old_path);
    auto was = bytes_of(change.old_path, change.was, change.old_path);
    if (!written || !edited || !was) return std::nullopt;
    return undo_fields(collection_at(change.path), text::syntax_of(change.old_path), *written,
                       *edited, std::move(*was));
  }

  // If the revert turns a YAML folder back into a JSON one, converts the YAML documents that people
  // have added since the commit, which that folder would ignore.
  void convert_later_files(const std::string& project) {
    FolderFinder finder(*objects_);
    if (finder.format(parent_, project) != FileFormat::json ||
        finder.format(commit_->id, project) != FileFormat::yaml) {
      return;
    }
    const auto convert = [&](const std::string& path, const Object& written, const Object& now) {
      if (written || !path.starts_with(path_in(project, "")) || document_at(path).empty() ||
          text::syntax_of(path).format != FileFormat::yaml) {
        return;
      }
      const auto name = concat(path.substr(0, path.rfind('.')), text::json_syntax.extension);
      const bool is_free =
          !find_path(*objects_, tree_, name) &&
          !(parent_ && find_path(*objects_, objects_->commit(parent_)->tree, name));
      auto bytes =
          is_free ? unless_unreadable([&] { return bytes_of(path, now, name); }) : std::nullopt;
      if (!bytes) return revert_.kept.push_back({path});
      revert_.edits.push_back({name, std::move(bytes), {{}, now.mode}});
      revert_.edits.push_back({path});
    };
    diff_trees(*objects_, commit_->tree, tree_, convert);
  }

  Objects* objects_;
  const Collections* collections_;
  const Commit* commit_;
  Oid parent_;
  // The tree on top of which the revert goes.
  Oid tree_;
  FileRevert revert_;
};

}  // namespace

FileRevert revert_files(Objects& objects, const Collections& collections, const Commit& commit,
                        const Oid& onto) {
  return FileReverter(objects, collections, commit, onto).run();
}

}  // namespace tandem::detail
