// Audit fields, soft deletion, a cascade, a partial import and totals, as docs/guide.md shows them.
#include <iostream>
#include <tandem/testing.hpp>

namespace {

using tandem::average, tandem::count, tandem::distinct, tandem::group_by, tandem::remove_all,
    tandem::where;

struct Release {
  std::string id;
  std::string team{};
  int size = 1;
  bool archived = false;
  tandem::TimePoint created{};
  tandem::TimePoint updated{};
  std::string updated_by{};
};
TANDEM_FIELDS(Release, id, team, size, archived, created, updated, updated_by)

struct Note {
  std::string id;
  std::string release{};
  std::optional<tandem::TimePoint> until{};
};
TANDEM_FIELDS(Note, id, release, until)

tandem::Schema make_schema() {
  tandem::Schema schema;
  schema.add<Release>("releases")
      .before_save([](Release& release, const tandem::Save<Release>& save) {
        release.created = save.original != nullptr ? save.original->created : save.time;
        release.updated = save.time;
        release.updated_by = save.author.name;
      })
      .before_remove([](const Release& release, tandem::UnitOfWork& unit) {
        const auto its_own = where([&](const auto& note) { return note.release == release.id; });
        unit.store<Note>().query() | its_own | remove_all();
      })
      .validate(
          "the size is positive", [](const Release& r) { return r.size > 0; }, &Release::size)
      .publish_values();
  schema.add<Note>("notes").references(&Note::release, "releases").expire_at(&Note::until);
  return schema;
}

void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

}  // namespace

int main() {
  const tandem::testing::TemporaryStorage storage(make_schema());
  storage.projects().create({"acme", "web"});
  const auto pushed = storage.scope().push({"acme", "web"});
  const auto executor = storage.executor();
  const auto releases = storage.store<Release>();
  const auto notes = storage.store<Note>();

  auto worker = storage.subscribe<Release>("sizes", [](const tandem::Change<Release>& change) {
    if (change.before && change.after)
      std::cout << change.id << ": " << change.before->size << " -> " << change.after->size << '\n';
  });

  const std::vector<Release> rows{{"r1", "web", 2}, {"r2", "web", 4}, {"r1", "api"}, {"r3", "api"}};
  const auto import = [&](const Release& row) {
    notes.add({.id = "", .release = row.id});
    releases.add(row);
  };
  const auto skipped = executor.run([&] {
    std::vector<std::string> errors;
    for (const auto& row : rows) {
      try {
        executor.run_nested([&] { import(row); });
      } catch (const tandem::AlreadyExists& error) {
        errors.emplace_back(error.what());
      }
    }
    return errors;
  });
  require(skipped.size() == 1, "the import should skip one row");

  const auto current = releases.filtered(where([](const auto& r) { return !r.archived; }));
  executor.run([&] {
    releases.get("r3")->archived = true;  // through the whole store
    require(!current.find("r3"), "an archived release is hidden");
  });

  executor.run([&](tandem::UnitOfWork& unit) {
    const auto release = current.get("r2");
    release->size = 6;
    std::cout << "it was " << release.original()->size << '\n';
    for (const auto& change : unit.pending_changes()) {
      for (const auto& field : unit.changed_fields(change))
        std::cout << field.field << '\n';  // /size
    }
  });

  executor.run([&] {
    const auto all = releases.query();
    std::map<std::string, std::size_t> counts = all | group_by(&Release::team) | count();
    auto sizes = all | group_by(&Release::team, &Release::archived) | average(&Release::size);
    std::vector<std::string> teams = all | distinct(&Release::team);
    require(counts["web"] == 2 && sizes[{"web", false}] == 4 && teams.size() == 2, "wrong totals");
  });

  try {
    executor.run([&] { releases.get("r1")->size = 0; });
  } catch (const tandem::ConstraintViolation& error) {
    for (const auto& violation : error.violations()) {
      for (const auto& field : violation.fields)
        std::cout << field << ": " << violation.rule << '\n';
    }
  }

  executor.run([&] {
    const auto old = where([](const auto& r) { return r.archived; });
    const std::size_t removed = releases.query() | old | remove_all();
    require(removed == 1, "one release is archived");
  });
  require(executor.run([&] { return notes.query() | count(); }) == 2, "its note should be gone");
  require(storage.verify().empty(), "no constraint is broken");
}
