#include <algorithm>

#include "backends/sql/document_table.hpp"
#include "documentstore/schema/description.hpp"
#include "scoping/paths.hpp"
#include "storage/projects/placement.hpp"
#include "unitofwork/api/thread_context.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem {
namespace detail {
namespace {

/// Where a project's version-controlled documents are, before or after a conversion.
class Site {
 public:
  Site(Unit& unit, Project project, TrackedRef* view)
      : unit_(&unit), project_(std::move(project)), view_(view) {
    // Other projects of a monorepository go on committing meanwhile.
    if (view_ != nullptr) view_->edits_stand_alone = true;
  }

  [[nodiscard]] const Project& project() const { return project_; }
  /// Null in the database.
  [[nodiscard]] TrackedRef* view() const { return view_; }
  [[nodiscard]] const std::string& folder() const { return project_.settings.folder; }
  [[nodiscard]] TrackedCollection& table(const Collection& collection) const {
    return unit_->table_at(collection, {project_.id.space, project_.id.project}, view_, folder());
  }
  /// Null in the database, or where there is no such folder.
  [[nodiscard]] Oid tree(std::string_view inside = {}) const {
    if (view_ == nullptr) return {};
    return folder_at(view_->repository->objects(), view_->commit,
                     inside.empty() ? folder() : path_in(folder(), inside));
  }
  [[nodiscard]] std::string title() const {
    if (view_ == nullptr) return "the database";
    return concat(folder().empty() ? "the root" : "the folder " + quote(folder()), " of ",
                  view_->id.title());
  }

 private:
  Unit* unit_;
  Project project_;
  TrackedRef* view_;
};

/// One attempt, in one unit.
class Conversion {
 public:
  Conversion(Unit& unit, Site from, Site to, const ConversionOptions& options)
      : unit_(&unit), from_(std::move(from)), to_(std::move(to)), options_(&options) {}

  /// Equal trees also catch one repository under two addresses, where removing the originals would
  /// remove the only copy.
  [[nodiscard]] bool is_there_already() const {
    return from_.folder() == to_.folder() &&
           (from_.project().settings.repository == to_.project().settings.repository ||
            (from_.tree() && from_.tree() == to_.tree()));
  }

  /// For a mirror. A commit to the original meanwhile makes it one no longer.
  void switch_over() {
    from_.view()->must_not_move = true;
    save_project(*unit_, to_.project());
  }

  void run() {
    unit_->extra_work().enforces_rules = false;
    unit_->extra_work().relocates = true;
    refuse_to_strand_documents();
    std::vector<const Collection*> collections;
    for (const auto& collection : unit_->runtime()->collections) {
      if (!collection.declared().version_controlled) continue;
      collections.push_back(&collection);
      progress_.total += from_.table(collection).source().count({}, fail);
    }
    report();
    for (const auto* collection : collections)
      move(from_.table(*collection), to_.table(*collection));
    if (to_.view() != nullptr) plant_project(*unit_, to_.project(), *to_.view());
    if (from_.view() != nullptr && removes_originals()) {
      from_.view()->edits.push_back({path_in(from_.folder(), manifest_name)});
    }
    save_project(*unit_, to_.project());
  }

 private:
  [[noreturn]] static void fail(std::string_view /*id*/, const InvalidDocument& error) {
    throw error;
  }

  [[nodiscard]] bool removes_originals() const {
    return from_.view() == nullptr || options_->originals == ConversionOptions::Originals::remove;
  }

  void report() const {
    unit_->check_open();
    if (options_->progress) options_->progress(progress_);
  }

  /// Another application on this database may have collections that this one cannot move.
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
      const auto entry = to.track(found->record());
      const std::string_view id = entry->id;
      const bool known = from.source().lookup({&id, 1}, Detail::versions)->next();
      add_to_feed(unit_->extra_work().feed, to.path(), to.collection().name(), id,
                  known ? ChangeKind::modified : ChangeKind::added, entry->version);
    }
  }

  void check_equal(const TrackedDocument& ours, const TrackedDocument& theirs) const {
    const auto differences = text::diff(ours.json(), theirs.json());
    if (differences.empty()) return;
    throw AlreadyExists(concat(ours.location->title(ours.id), " differs at ",
                               quote(differences.front().pointer), " from the one in ", to_.title(),
                               "; make them equal, or remove one"));
  }

  /// A file goes as it is, comments and all. A row has no file.
  static std::string file_for(const TrackedDocument& entry, TrackedCollection& from,
                              const TrackedCollection& to) {
    if (to.view() == nullptr) return {};
    if (from.view() == nullptr) return entry.file(std::nullopt);
    return from.files().bytes_of(from.files().files_of(entry.id).front());
  }

  void move(TrackedCollection& from, TrackedCollection& to) {
    adopt_existing(from, to);
    for (const auto found = open_checked(from.source(), {}, fail, from.query_checks());
         found->next();) {
      const auto entry = from.track(found->record());
      if (const auto* existing = to.known(entry->id)) {
        check_equal(*entry, *existing);
      } else {
        const auto copy = to.assume_absent(entry->id);
        copy->covered_by_query = true;
        copy->assign_file(file_for(*entry, from, to), *entry->stored);
      }
      if (removes_originals()) entry->remove();
      ++progress_.done;
      report();
    }
  }

  Unit* unit_;
  Site from_;
  Site to_;
  const ConversionOptions* options_;
  Progress progress_;
};

Site present_site(Unit& unit, const Project& project) {
  if (project.settings.repository.empty()) return {unit, project, nullptr};
  auto& view = unit.snapshot().resolve(project, {});
  if (folder_on(unit, project, view).holds_project(unit.runtime()->collections)) {
    return {unit, project, &view};
  }
  throw NotFound(Missing::project_on_ref,
                 concat(view.id.title(), " lacks the project ", to_string(project.id),
                        "; if its files have moved already, use change()"));
}

Site future_site(Unit& unit, const ProjectId& id, const ProjectSettings& settings) {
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
  // What people have pushed to either side counts, even where the conversion will not commit.
  detail::settle_destination(runtime_, id, wanted, unit_options);
  detail::settle_default_branch(runtime_, before, unit_options);

  bool settings_alone = false;
  const auto attempt = [&](const std::shared_ptr<detail::Unit>& unit) {
    const auto& old = unit->snapshot().project(id);
    if (old.settings == wanted) return;
    auto from = detail::present_site(*unit, old);
    detail::Conversion conversion(*unit, std::move(from), detail::future_site(*unit, id, wanted),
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
