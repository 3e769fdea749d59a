#include "versioning/merge.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "documentstore/schema/ids.hpp"
#include "versioning/document_at_commit.hpp"
#include "versioning/merge_formats.hpp"

namespace tandem::detail {
namespace {

/// The project and the document, if any, that a path in the repository belongs to.
struct PathMeaning {
  /// Null if the path is outside every project's folder.
  const Project* project = nullptr;
  /// Set if the path is a document's, whether of this application or of another.
  std::string collection{};
  std::string id{};
};

/// Stands for a base that could not be worked out. It equals neither side, so any difference
/// between the sides is a conflict.
Oid unknown_blob() { return Oid::of_blob(std::string_view("\0unknown base", 13)); }

/// A three-way merge of a whole repository. It plans every change first, so that a conflict leaves
/// the unit untouched.
class TreeMerge {
 public:
  /// The ids to merge, by project and collection.
  using DocumentIds = std::map<std::pair<const Project*, std::string>, std::set<std::string>>;

  TreeMerge(Unit& unit, TrackedRef& ref, const MergeBase& base, const Oid& theirs,
            const MergeOptions& options)
      : unit_(&unit),
        ref_(&ref),
        objects_(&ref.repository->objects()),
        base_(&base),
        theirs_(theirs),
        options_(&options),
        finder_(*objects_),
        projects_(projects_in(unit.snapshot().connection(), ref.id.repository)),
        collections_(collection_names(unit.snapshot().connection())) {}

  void plan() {
    DocumentIds documents;
    std::vector<std::string> files;
    const auto from = base_->parts.empty() && !base_->unknown ? base_->commit : ref_->commit;
    diff_trees(*objects_, tree_of(from), tree_of(theirs_),
               [&](const std::string& path, const Object&, const Object&) {
                 auto meaning = meaning_of(path);
                 if (meaning.project != nullptr) note_project(*meaning.project);
                 if (is_own_document(meaning)) {
                   documents[{meaning.project, meaning.collection}].insert(std::move(meaning.id));
                 } else {
                   files.push_back(path);
                 }
               });
    for (const auto* project : touched_) {
      if (formats_of(*project).cross() || formats_of(*project).affect_every_document())
        plan_switch(*project, documents);
    }
    for (const auto& [place, ids] : documents) {
      plan_documents(*place.first, unit_->runtime()->collections.get(place.second), ids);
    }
    for (const auto& path : files) plan_file(path);
    resolve_path_collisions();
    for (const auto* project : touched_) refuse_to_hide_foreign_documents(*project);
    std::ranges::sort(conflicts_, {}, [](const MergeConflict& conflict) {
      return std::tie(conflict.file, conflict.field);
    });
  }

  void check_unprotected() const {
    for (const auto* project : touched_) {
      if (!is_protected(*project, ref_->id.name)) continue;
      throw Rejected(concat(to_string(project->id), '@', ref_->id.name,
                            " is protected; commit to another branch, and merge it"));
    }
  }

  MergeResult apply() {
    if (!conflicts_.empty()) return {MergeOutcome::conflicted, std::move(conflicts_)};
    if (documents_.empty() && edits_.empty()) return {MergeOutcome::nothing_to_do};
    MergeResult result;
    for (const auto* project : touched_)
      ref_->new_formats[project->settings.folder] = formats_of(*project).merged;
    for (auto& [tracked, document, merged, record] : documents_) {
      const auto kind = !record             ? ChangeKind::removed
                        : document->present ? ChangeKind::modified
                                            : ChangeKind::added;
      result.changes.push_back({tracked->collection().name(), document->id, kind, tracked->path()});
      if (!record) {
        document->remove();
        continue;
      }
      document->assign_file(std::move(merged.file), std::move(*record));
      document->file_name = std::move(merged.name);
      document->executable = merged.executable;
    }
    for (auto& [path, edit] : edits_) {
      add_foreign_change_to_feed(edit);
      ref_->edits.push_back(std::move(edit));
    }
    return result;
  }

 private:
  struct PlannedDocument {
    TrackedCollection* tracked;
    TrackedCollection::DocumentPtr document;
    DocumentAtCommit merged;
    /// Empty if the merge removes the document.
    std::optional<Record> record{};
  };

  [[nodiscard]] Oid tree_of(const Oid& commit) const {
    return commit ? objects_->commit(commit)->tree : Oid{};
  }

  const MergeFormats& formats_of(const Project& project) {
    return formats_
        .try_emplace(&project, *objects_, project.settings.folder, *base_, ref_->commit, theirs_)
        .first->second;
  }

  [[nodiscard]] PathMeaning meaning_of(std::string_view path) {
    for (const auto& project : projects_) {
      const auto prefix = path_in(project.settings.folder, "");
      if (!path.starts_with(prefix)) continue;
      path.remove_prefix(prefix.size());
      const auto slash = path.find('/');
      const auto name = path.substr(0, slash);
      auto id = slash == std::string_view::npos
                    ? std::nullopt
                    : id_at(path.substr(slash + 1), formats_of(project).widest());
      if (!id || id_fault(*id) || std::ranges::count(collections_, name) == 0) return {&project};
      return {&project, std::string(name), std::move(*id)};
    }
    return {};
  }

  [[nodiscard]] bool is_own_document(const PathMeaning& meaning) const {
    const auto* collection = unit_->runtime()->collections.find(meaning.collection);
    return collection != nullptr && collection->declared().version_controlled;
  }

  void note_project(const Project& project) {
    if (!touched_.insert(&project).second) return;
    // Reading the project makes the commit validate it. Opening its folder on each side throws if
    // that side has a newer format.
    std::ignore = unit_->snapshot().find_project(project.id);
    std::ignore = unit_->folder_on(project, *ref_);
    std::ignore = folder_of(project, theirs_);
  }

  [[nodiscard]] ProjectFolder folder_of(const Project& project, const Oid& commit) const {
    return unit_->folder_on(project,
                            {{ref_->id.repository, commit.hex()}, ref_->repository, commit});
  }

  /// Prepares the merge of a project whose file format has been switched on one side or on both.
  void plan_switch(const Project& project, DocumentIds& documents) {
    const auto& formats = formats_of(project);
    for (const auto& collection : unit_->runtime()->collections) {
      if (!collection.declared().version_controlled) continue;
      for (const auto& commit : {ref_->commit, theirs_}) {
        const auto files = folder_of(project, commit).documents(collection);
        if (formats.cross()) files.refuse_stray_yaml();
        if (!formats.affect_every_document()) continue;
        for (const auto& [id, blobs] : changed_documents(*objects_, {}, files.contents()))
          documents[{&project, collection.name()}].insert(id);
      }
    }
  }

  /// This program cannot convert the files of another application's collections, and a JSON folder
  /// would ignore those that are YAML.
  void refuse_to_hide_foreign_documents(const Project& project) {
    if (!formats_of(project).cross() || formats_of(project).merged == FileFormat::yaml) return;
    const auto check = [&](const std::string& path) {
      const auto meaning = meaning_of(path);
      if (meaning.project != &project || meaning.id.empty() || is_own_document(meaning) ||
          text::syntax_of(path).format == FileFormat::json) {
        return;
      }
      throw UsageError(
          concat(quote(path), " must be converted to JSON, but this program's schema lacks ",
                 quote(meaning.collection), "; merge with the tandem command, or through ",
                 "Storage::open_existing"));
    };
    for (const auto& [path, edit] : edits_) {
      if (edit.object) check(path);
    }
    diff_trees(*objects_, {}, folder_at(*objects_, ref_->commit, project.settings.folder),
               [&](const std::string& name, const Object&, const Object&) {
                 const auto path = path_in(project.settings.folder, name);
                 if (!removed_paths_.contains(path)) check(path);
               });
  }

  [[nodiscard]] MergeOptions::Text text_rule(const Project& project) {
    using Text = MergeOptions::Text;
    if (options_->text != Text::by_format) return options_->text;
    return formats_of(project).merged == FileFormat::yaml ? Text::by_line : Text::whole;
  }

  bool takes_theirs(MergeConflict conflict) {
    const auto answer = options_->resolve ? options_->resolve(conflict) : Resolution::unresolved;
    if (answer == Resolution::unresolved) conflicts_.push_back(std::move(conflict));
    return answer == Resolution::theirs;
  }

  DocumentAtCommit base_document(const MergeBase& base, const Project& project,
                                 const DocumentFolder& files, const std::string& id) {
    if (base.unknown) return {unknown_blob()};
    if (base.parts.empty()) {
      // The manifest may have been broken at the base, and mended since.
      DocumentFolder folder(
          *ref_->repository, unit_->runtime()->cache, files.collection(),
          finder_.find(base.commit, project.settings.folder, files.collection().name()),
          {files.path()});
      return read_document_at(folder, id);
    }
    auto one = base_document(base.parts[1], project, files, id);
    auto other = base_document(base.parts[2], project, files, id);
    if (one.blob == other.blob && one.name == other.name) return one;
    bool clashed = false;
    auto earlier = base_document(base.parts[0], project, files, id);
    unify_syntax(files, earlier, one, other);
    const auto merged =
        merge_documents(files, id, earlier, one, other,
                        {[&](const MergeConflict&) { return clashed = true; }, text_rule(project)});
    if (clashed) return {unknown_blob()};
    return with_merged_comments(files, id, merged, earlier, one, other);
  }

  /// The files that only our side has added, in folded case. A file that the merge brings must not
  /// get one of these names, since a file system that ignores case would confuse the two.
  std::set<std::string> names_only_ours(const DocumentFolder& ours, const DocumentFolder& theirs) {
    std::set<std::string> names;
    diff_trees(*objects_, theirs.tree(), ours.tree(),
               [&](const std::string& name, const Object& there, const Object&) {
                 if (!there && !file_in(*base_, path_in(ours.path(), name))) {
                   names.insert(folded_name(name));
                 }
               });
    return names;
  }

  void plan_documents(const Project& project, const Collection& collection,
                      const std::set<std::string>& ids) {
    auto& tracked = unit_->collection_at(
        collection, {{project.id.space, project.id.project}, ref_, project.settings.folder});
    auto& our_files = tracked.files().documents();
    auto their_files = folder_of(project, theirs_).documents(collection);
    const auto& formats = formats_of(project);
    const auto our_new_names = names_only_ours(our_files, their_files);
    for (const auto& id : ids) {
      auto ours = read_document_at(our_files, id);
      auto theirs = read_document_at(their_files, id);
      const auto origin = our_files.origin_of((ours.blob ? ours : theirs).name);
      auto base = base_document(*base_, project, our_files, id);
      unify_syntax(our_files, base, ours, theirs);
      const auto decide = [&](MergeConflict conflict) {
        conflict.file = origin.file;
        conflict.project = project.id;
        conflict.collection = collection.name();
        conflict.id = id;
        return takes_theirs(std::move(conflict));
      };
      auto merged =
          merge_documents(our_files, id, base, ours, theirs, {decide, text_rule(project)});
      merged = with_merged_comments(our_files, id, std::move(merged), base, ours, theirs);
      // Across a switch of format, a file that only the other side has is converted. One that
      // cannot be read may stay as it is in a YAML folder.
      const bool in_ours = formats.merged == formats.ours;
      const auto& switched = in_ours ? ours : theirs;
      if (formats.cross() && merged.blob && merged.name != switched.name &&
          text::syntax_of(merged.name).format != formats.merged &&
          (!merged.unreadable || formats.merged != FileFormat::yaml)) {
        convert_document(our_files, merged, formats.merged);
        merged.name = switched.blob && text::syntax_of(switched.name).format == formats.merged
                          ? switched.name
                          : (in_ours ? our_files : their_files).new_name(id, formats.merged);
      }
      const auto unchanged = [&] {
        return merged.blob == ours.blob && merged.name == ours.name &&
               merged.executable == ours.executable;
      };
      if (unchanged()) continue;
      if (merged.unreadable) std::rethrow_exception(merged.unreadable);
      std::optional<Record> record;
      if (merged.blob) {
        const auto& syntax = text::syntax_of(merged.name);
        merged.file = collection.upgrade_file(syntax, std::move(merged.file));
        merged.blob = Oid::of_blob(merged.file);
        if (unchanged()) continue;
        record = collection.read_file(syntax, merged.file, id, [&] { return Origin(origin); });
      }
      if (merged.name != ours.name) {
        removed_paths_.insert(origin.file);
        if (our_new_names.contains(folded_name(merged.name)))
          merged.name = our_files.new_name(id, merged.syntax->format);
      }
      merged.json = {};
      documents_.push_back({&tracked, tracked.load(id), std::move(merged), std::move(record)});
    }
  }

  [[nodiscard]] Object file_at(const Oid& commit, std::string_view path) const {
    const auto found = find_path(*objects_, tree_of(commit), path);
    return found.mode == FileMode::folder ? Object{} : found;
  }

  [[nodiscard]] Object file_in(const MergeBase& base, std::string_view path) const {
    const Object unknown{unknown_blob(), FileMode::link};
    if (base.parts.empty()) return base.unknown ? unknown : file_at(base.commit, path);
    const auto earlier = file_in(base.parts[0], path);
    const auto one = file_in(base.parts[1], path);
    const auto other = file_in(base.parts[2], path);
    if (one == other || earlier == other) return one;
    return earlier == one ? other : unknown;
  }

  void plan_file(const std::string& path) {
    const auto base = file_in(*base_, path);
    const auto ours = file_at(ref_->commit, path);
    const auto theirs = file_at(theirs_, path);
    if (ours == theirs || base == theirs) return;
    const auto* project = meaning_of(path).project;
    if (base != ours && ours && theirs && project != nullptr &&
        path == path_in(project->settings.folder, manifest_name)) {
      plan_manifest(path, {base, ours, theirs}, formats_of(*project).merged);
    } else if (base == ours || takes_theirs({.file = path})) {
      edits_[path] = {path, std::nullopt, theirs};
      if (!theirs) removed_paths_.insert(path);
    }
  }

  void plan_manifest(const std::string& path, const std::array<Object, 3>& versions,
                     FileFormat format) {
    const auto& [base, ours, theirs] = versions;
    const auto bytes = [&](const Object& object) {
      return objects_->blob(object.id, std::string::npos).value_or("");
    };
    const auto base_file = base && base.mode != FileMode::link ? bytes(base) : "";
    auto merged = with_file_format(merge_manifests(base_file, bytes(ours), bytes(theirs)), format);
    if (Oid::of_blob(merged) != ours.id) edits_[path] = {path, std::move(merged)};
  }

  /// Our files that block this path: those that lie where it needs a folder, and those inside a
  /// folder that lies at the path itself.
  [[nodiscard]] std::vector<std::string> obstacles_to(const std::string& path) const {
    std::vector<std::string> found;
    for (auto slash = path.find('/'); slash != std::string::npos;
         slash = path.find('/', slash + 1)) {
      if (file_at(ref_->commit, path.substr(0, slash))) found.push_back(path.substr(0, slash));
    }
    diff_trees(*objects_, {}, folder_at(*objects_, ref_->commit, path),
               [&](const std::string& name, const Object&, const Object&) {
                 found.push_back(path_in(path, name));
               });
    std::erase_if(found, [&](const std::string& file) { return removed_paths_.contains(file); });
    return found;
  }

  void resolve_path_collisions() {
    for (const auto& [path, edit] : std::map(edits_)) {
      if (!edit.object) continue;
      const auto obstacles = obstacles_to(path);
      if (obstacles.empty()) continue;
      if (!takes_theirs({.file = path})) {
        edits_.erase(path);
        continue;
      }
      for (const auto& file : obstacles) {
        // A document of ours cannot be removed as a plain file, since its constraints must be
        // checked.
        if (is_own_document(meaning_of(file))) conflicts_.push_back({.file = file});
        edits_[file] = {file};
      }
    }
  }

  /// Tells the subscribers of another application's collection that the merge changed a document.
  void add_foreign_change_to_feed(const FileEdit& edit) {
    const auto [project, collection, id] = meaning_of(edit.path);
    if (id.empty() || unit_->runtime()->collections.find(collection) != nullptr) return;
    const auto ours = file_at(ref_->commit, edit.path);
    const auto kind = !edit.object ? ChangeKind::removed
                      : ours       ? ChangeKind::modified
                                   : ChangeKind::added;
    if (!publishing_) publishing_ = collections_publishing_values(unit_->snapshot().connection());
    PublishedValues values;
    if (publishing_->contains(std::string(collection))) {
      values = {publish_file(*objects_, ours.id, syntax_of_file(edit.path, ours)),
                publish_file(*objects_, edit.object.id, syntax_of_file(edit.path, edit.object))};
    }
    add_to_feed(unit_->extra_work().feed, {project->id.space, project->id.project, ref_->id.name},
                collection, id, kind, hex_or_empty(edit.object.id), values);
  }

  Unit* unit_;
  TrackedRef* ref_;
  Objects* objects_;
  const MergeBase* base_;
  Oid theirs_;
  const MergeOptions* options_;
  FolderFinder finder_;
  std::vector<Project> projects_;
  std::vector<std::string> collections_;
  std::optional<std::set<std::string>> publishing_;

  std::map<const Project*, MergeFormats> formats_;
  std::set<const Project*> touched_;
  std::vector<PlannedDocument> documents_;
  std::map<std::string, FileEdit> edits_;
  /// The files on our side that the merge removes.
  std::set<std::string> removed_paths_;
  std::vector<MergeConflict> conflicts_;
};

}  // namespace

MergeResult merge_into(Unit& unit, TrackedRef& ref, const MergeBase& base, const Oid& theirs,
                       const MergeOptions& options, Protection protection) {
  TreeMerge merge(unit, ref, base, theirs, options);
  merge.plan();
  if (protection == Protection::applies) merge.check_unprotected();
  try {
    return merge.apply();
  } catch (...) {
    unit.doom(std::current_exception());
    throw;
  }
}

}  // namespace tandem::detail
