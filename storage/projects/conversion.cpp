#include "backends/sql/document_table.hpp"
#include "documentstore/schema/declaration_json.hpp"
#include "storage/projects/project_changes.hpp"
#include "tandem/limits.hpp"
#include "unitofwork/api/retry.hpp"
#include "unitofwork/coordination/conflicts.hpp"

// Projects::convert(): moving a project's documents between the database and Git, between two
// folders or between two file formats, in one unit. The unit holds the project's fairness lock, so
// its writers wait.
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
  /// Requires a place in Git.
  [[nodiscard]] ProjectFolder files() const { return unit_->folder_on(project_, *ref_); }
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

  /// Rewrites the files where they are, in another format.
  void switch_format(FileFormat format) {
    if (from_.files().format() == format) return;
    const auto collections = begin();
    write_manifest(*unit_, from_.project(), *from_.ref(), format);
    for (const auto* collection : collections) {
      auto& tracked = from_.collection(*collection);
      tracked.files().documents().refuse_stray_yaml();
      for_each_document(tracked, [&](TrackedDocument& document) {
        auto file = *tracked.backend().stored_file(document);
        if (file.syntax->format != format)
          give_file(document, tracked, document, std::move(file), format);
      });
    }
  }

  /// Moves the documents. `format` is the one asked for, if any.
  void run(std::optional<FileFormat> format) {
    unit_->extra_work().moves_documents = true;
    const auto collections = begin();
    if (to_.project().in_git()) {
      if (!format && from_.project().in_git() &&
          !to_.files().holds_project(unit_->runtime()->collections))
        format = from_.files().format();
      add_manifest(*unit_, to_.project(), *to_.ref(), format);
    }
    for (const auto* collection : collections)
      move(from_.collection(*collection), to_.collection(*collection));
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

  /// Checks that the conversion can take every document, and returns the collections to convert.
  std::vector<const Collection*> begin() {
    unit_->extra_work().enforces_rules = false;
    refuse_to_strand_documents();
    std::vector<const Collection*> collections;
    for (const auto& collection : unit_->runtime()->collections) {
      if (!collection.declared().version_controlled) continue;
      collections.push_back(&collection);
      progress_.total += from_.collection(collection).source().count({}, fail);
    }
    if (progress_.total > limits::transfer_documents)
      refuse_size(limits::transfer_documents, "documents");
    report();
    return collections;
  }

  void for_each_document(TrackedCollection& from,
                         const std::function<void(TrackedDocument&)>& work) {
    for (const auto found = open_checked(from.source(), {}, fail, from.query_checks());
         found->next();) {
      const auto document = from.track(found->record());
      bytes_ += document->stored_json().size();
      if (bytes_ > limits::transfer_bytes)
        refuse_size(limits::transfer_bytes, "bytes of documents");
      work(*document);
      ++progress_.done;
      report();
    }
  }

  [[noreturn]] void refuse_size(std::size_t limit, std::string_view what) const {
    throw UsageError(concat(to_string(from_.project().id), " has more than ", limit, ' ', what,
                            ", which is the most that one conversion holds in memory; copy them ",
                            "to a new project in several units of work"));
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
      PublishedValues values;
      if (to.collection().declared().publishes_values)
        values.after = publish_json(document->stored_json());
      if (known) values.before = values.after;
      add_to_feed(unit_->extra_work().feed, to.path(), to.collection().name(), id,
                  known ? ChangeKind::modified : ChangeKind::added, document->version, values);
    }
  }

  void check_equal(const TrackedDocument& ours, const TrackedDocument& theirs) const {
    const auto differences = text::json_syntax.diff(ours.json(), theirs.json());
    if (differences.empty()) return;
    throw AlreadyExists(concat(ours.location->title(ours.id), " differs at ",
                               quote(differences.front().pointer), " from the one in ", to_.title(),
                               "; make them equal, or remove one"));
  }

  static Record copy_of(const TrackedDocument& document) {
    const auto& stored = *document.stored;
    return {deep_copy(document.location->collection->type(), stored.value.get()), stored.version,
            stored.json};
  }

  /// Makes `copy` a document of `to`, whose file is the original's in the given format.
  static void give_file(TrackedDocument& copy, TrackedCollection& to,
                        const TrackedDocument& original, DocumentFile file, FileFormat format) try {
    const auto& collection = to.collection();
    const auto& syntax = text::syntax_for(format);
    auto& folder = to.files().documents();
    copy.file_name = folder.new_name(copy.id, format);
    auto bytes = collection.convert_file(*file.syntax, std::move(file.bytes), syntax);
    auto record = file.syntax == &syntax ? copy_of(original)
                                         : collection.read_file(syntax, bytes, copy.id, [&] {
                                             return folder.origin_of(copy.file_name);
                                           });
    copy.assign_file(std::move(bytes), std::move(record));
  } catch (const text::Malformed& error) {
    throw InvalidDocument(
        concat(original.location->title(original.id), ": once converted, ", error.what()));
  }

  void copy_document(const TrackedDocument& document, TrackedCollection& from,
                     TrackedCollection& to) {
    const auto copy = to.assume_absent(document.id);
    copy->covered_by_query = true;
    if (!to.in_git()) return copy->assign_file({}, copy_of(document));
    auto format = to.files().new_format();
    auto file = from.backend().stored_file(document);
    // Between folders of one format, each file moves as it is.
    if (file && from.files().new_format() == format) format = file->syntax->format;
    if (!file)
      file = {&text::syntax_for(format), document.file(text::syntax_for(format), std::nullopt)};
    give_file(*copy, to, document, std::move(*file), format);
  }

  void move(TrackedCollection& from, TrackedCollection& to) {
    if (to.in_git() && to.files().new_format() == FileFormat::yaml)
      to.files().documents().refuse_stray_yaml();
    adopt_existing(from, to);
    for_each_document(from, [&](TrackedDocument& document) {
      if (const auto* existing = to.known(document.id)) {
        check_equal(document, *existing);
      } else {
        copy_document(document, from, to);
      }
      if (removes_originals()) document.remove();
    });
  }

  Unit* unit_;
  ProjectPlace from_;
  ProjectPlace to_;
  const ConversionOptions* options_;
  Progress progress_;
  std::size_t bytes_ = 0;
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
  if (before.settings == wanted && !settings.format) return;
  auto unit_options = options.unit;
  unit_options.isolation = Isolation::serializable;
  if (unit_options.message.empty()) {
    unit_options.message = before.settings == wanted
                               ? detail::concat("Convert ", to_string(id), " to ",
                                                detail::format_name(*settings.format))
                               : "Move the project " + to_string(id);
  }
  // Adopt people's pushes on both sides first, since the unit may not write to both.
  if (before.settings != wanted) detail::settle_destination(runtime_, id, wanted, unit_options);
  detail::settle_default_branch(runtime_, before, unit_options);

  bool settings_alone = false;
  bool format_remains = false;
  const auto attempt = [&](const std::shared_ptr<detail::Unit>& unit) {
    settings_alone = format_remains = false;
    const auto& old = unit->snapshot().project(id);
    if (old.settings == wanted && !settings.format) return;
    const auto from = detail::present_place(*unit, old);
    if (old.settings == wanted)
      return detail::Conversion(*unit, from, from, options).switch_format(*settings.format);
    detail::Conversion conversion(*unit, from, detail::future_place(*unit, id, wanted), options);
    if (!conversion.is_there_already()) return conversion.run(settings.format);
    format_remains = settings.format.has_value();
    settings_alone = old.settings.repository == wanted.repository;
    if (!settings_alone) conversion.switch_over();
  };
  detail::run_unit(runtime_, unit_options, attempt, detail::project_fairness_key(id));
  if (settings_alone) change(id, wanted);
  if (format_remains) convert(id, settings, options);
}

}  // namespace tandem
