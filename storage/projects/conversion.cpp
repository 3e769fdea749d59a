
#include "backends/sql/document_table.hpp"
#include "documentstore/schema/declaration_json.hpp"
#include "storage/projects/project_changes.hpp"
#include "unitofwork/api/retry.hpp"
#include "unitofwork/coordination/conflicts.hpp"

// Projects::convert(): moving a project's documents between the database and Git, or between two
// folders, in one unit. The unit holds the project's fairness lock, so its writers wait.
namespace tandem {
namespace detail {
namespace {

/// Where a project's version-controlled documents are, before or after a conversion.
class ProjectPlace {
 public:
  ProjectPlace(Unit& unit, Project project, TrackedRef* ref)
      : unit_(&unit), project_(std::move(project)), ref_(ref) {
    // Let other projects in the same repository go on committing during the conversion.
    if (ref_ != nullptr) ref_->edits_stand_alone = true;
  }

  [[nodiscard]] const Project& project() const { return project_; }
  /// The default branch, or null if this place is the database.
  [[nodiscard]] TrackedRef* ref() const { return ref_; }
  [[nodiscard]] const std::string& folder() const { return project_.settings.folder; }
  [[nodiscard]] TrackedCollection& collection(const Collection& collection) const {
    return unit_->collection_at(collection,
                                {{project_.id.space, project_.id.project}, ref_, folder()});
  }
  /// The Git tree of the project's folder, or of a folder inside it; null if there is none.
  [[nodiscard]] Oid tree(std::string_view inside = {}) const {
    if (ref_ == nullptr) return {};
    return folder_at(ref_->repository->objects(), ref_->commit,
                     inside.empty() ? folder() : path_in(folder(), inside));
  }
  [[nodiscard]] std::string title() const {
    if (ref_ == nullptr) return "the database";
    return concat(folder().empty() ? "the root" : "the folder " + quote(folder()), " of ",
                  ref_->id.title());
  }

 private:
  Unit* unit_;
  Project project_;
  TrackedRef* ref_;
};

/// One attempt at a conversion, inside one unit.
class Conversion {
 public:
  Conversion(Unit& unit, ProjectPlace from, ProjectPlace to, const ConversionOptions& options)
      : unit_(&unit), from_(std::move(from)), to_(std::move(to)), options_(&options) {}

  /// Whether the destination is the source. Comparing trees also catches one repository under two
  /// addresses, where removing the originals would remove the only copy.
  [[nodiscard]] bool is_there_already() const {
    return from_.folder() == to_.folder() &&
           (from_.project().settings.repository == to_.project().settings.repository ||
            (from_.tree() && from_.tree() == to_.tree()));
  }

  /// Points the project at an exact copy of its repository. The unit conflicts if the original gets
  /// a commit meanwhile, since the copy would then lack it.
  void switch_over() {
    from_.ref()->must_not_move = true;
    save_project(*unit_, to_.project());
  }

  void run() {
    unit_->extra_work().enforces_rules = false;
    unit_->extra_work().moves_documents = true;
    refuse_to_strand_documents();
    std::vector<const Collection*> collections;
    for (const auto& collection : unit_->runtime()->collections) {
      if (!collection.declared().version_controlled) continue;
      collections.push_back(&collection);
      progress_.total += from_.collection(collection).source().count({}, fail);
    }
    report();
    for (const auto* collection : collections)
      move(from_.collection(*collection), to_.collection(*collection));
    if (to_.project().in_git()) add_manifest(*unit_, to_.project(), *to_.ref());
    if (from_.project().in_git() && removes_originals()) {
      from_.ref()->edits.push_back({path_in(from_.folder(), manifest_name)});
    }
    save_project(*unit_, to_.project());
  }

 private:
  [[noreturn]] static void fail(std::string_view /*id*/, const InvalidDocument& error) {
    throw error;
  }

  [[nodiscard]] bool removes_originals() const {
    return !from_.project().in_git() || options_->originals == ConversionOptions::Originals::remove;
  }

  void report() const {
    unit_->check_open();
    if (options_->progress) options_->progress(progress_);
  }

  /// Refuses the conversion if the project has documents in a version-controlled collection that
  /// only another application on this database declares. They would be left behind.
  void refuse_to_strand_documents() {
    const auto check = [&own = unit_->runtime()->collections,
                        from = from_](Connection& connection) {
      std::vector<std::string> foreign;
      for (const auto rows = connection.query("SELECT name, description FROM tandem_collections");
           rows->next();) {
        if (own.find(rows->text(0)) == nullptr &&
            declaration_from(rows->text(1)).version_controlled) {
          foreign.emplace_back(rows->text(0));
        }
      }
      const auto owner = to_string(from.project().id);
      for (const auto& name : foreign) {
        const auto any = concat("SELECT 1 FROM ", table_name(name), " WHERE project = $1 LIMIT 1");
        if (!from.tree(name) && !connection.query(any, {owner})->next()) continue;
        throw UsageError(concat(owner, " has documents in ", quote(name),
                                ", which this program's schema lacks; convert it with the tandem ",
                                "command, or through Storage::open_existing"));
      }
    };
    check(unit_->snapshot().connection());
    unit_->extra_work().checks.emplace_back(check);
  }

  void adopt_existing(TrackedCollection& from, TrackedCollection& to) {
    for (const auto found = open_checked(to.source(), {}, fail, to.query_checks());
         found->next();) {
      if (options_->existing == ConversionOptions::Existing::refuse) {
        throw AlreadyExists(concat(to_.title(), " has documents already, such as ",
                                   to.collection().name(), ' ', quote(found->id()),
                                   "; adopt them, or choose another folder"));
      }
      const auto document = to.track(found->record());
      const std::string_view id = document->id;
      const bool known = from.source().lookup({&id, 1}, Detail::versions)->next();
      add_to_feed(unit_->extra_work().feed, to.path(), to.collection().name(), id,
                  known ? ChangeKind::modified : ChangeKind::added, document->version);
    }
  }

  void check_equal(const TrackedDocument& ours, const TrackedDocument& theirs) const {
    const auto differences = text::json_syntax.diff(ours.json(), theirs.json());
    if (differences.empty()) return;
    throw AlreadyExists(concat(ours.location->title(ours.id), " differs at ",
                               quote(differences.front().pointer), " from the one in ", to_.title(),
                               "; make them equal, or remove one"));
  }

  /// The file to write at the destination, if that is in Git. An existing file is copied with its
  /// comments and layout.
  static std::string file_for(const TrackedDocument& document, TrackedCollection& from,
                              const TrackedCollection& to) {
    if (!to.in_git()) return {};
    auto file = from.backend().stored_file(document);
    return file ? std::move(*file) : document.file(text::json_syntax, std::nullopt);
  }

  void move(TrackedCollection& from, TrackedCollection& to) {
    adopt_existing(from, to);
    for (const auto found = open_checked(from.source(), {}, fail, from.query_checks());
         found->next();) {
      const auto document = from.track(found->record());
      if (const auto* existing = to.known(document->id)) {
        check_equal(*document, *existing);
      } else {
        const auto copy = to.assume_absent(document->id);
        const auto& stored = *document->stored;
        copy->covered_by_query = true;
        copy->assign_file(
            file_for(*document, from, to),
            {deep_copy(from.collection().type(), stored.value.get()), stored.version, stored.json});
      }
      if (removes_originals()) document->remove();
      ++progress_.done;
      report();
    }
  }

  Unit* unit_;
  ProjectPlace from_;
  ProjectPlace to_;
  const ConversionOptions* options_;
  Progress progress_;
};

ProjectPlace present_place(Unit& unit, const Project& project) {
  if (!project.in_git()) return {unit, project, nullptr};
  auto& ref = unit.refs().resolve(project, {});
  if (unit.folder_on(project, ref).holds_project(unit.runtime()->collections)) {
    return {unit, project, &ref};
  }
  throw NotFound(Missing::project_on_ref,
                 concat(ref.id.title(), " lacks the project ", to_string(project.id),
                        "; if its files have moved already, use change()"));
}

ProjectPlace future_place(Unit& unit, const ProjectId& id, const ProjectSettings& settings) {
  const auto project = locate_project(unit, id, settings);
  return {unit, project, settings.repository.empty() ? nullptr : &default_branch_of(unit, project)};
}

}  // namespace
}  // namespace detail

void Projects::convert(const ProjectId& id, const ProjectSettings& settings,
                       const ConversionOptions& options) const {
  const auto wanted = detail::normalise_settings(settings);
  const auto before = get(id);
  if (before.settings == wanted) return;
  auto unit_options = options.unit;
  unit_options.isolation = Isolation::serializable;
  if (unit_options.message.empty()) unit_options.message = "Move the project " + to_string(id);
  // Adopt people's pushes on both sides first, since the unit may not write to both.
  detail::settle_destination(runtime_, id, wanted, unit_options);
  detail::settle_default_branch(runtime_, before, unit_options);

  bool settings_alone = false;
  const auto attempt = [&](const std::shared_ptr<detail::Unit>& unit) {
    const auto& old = unit->snapshot().project(id);
    if (old.settings == wanted) return;
    auto from = detail::present_place(*unit, old);
    detail::Conversion conversion(*unit, std::move(from), detail::future_place(*unit, id, wanted),
                                  options);
    settings_alone = false;
    if (!conversion.is_there_already()) {
      conversion.run();
    } else if (old.settings.repository != wanted.repository) {
      conversion.switch_over();
    } else {
      settings_alone = true;
    }
  };
  detail::run_unit(runtime_, unit_options, attempt, detail::project_fairness_key(id));
  if (settings_alone) change(id, wanted);
}

}  // namespace tandem
