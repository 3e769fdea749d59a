#include "scoping/paths.hpp"
#include "unitofwork/api/retry.hpp"

// Projects::migrate(): rewriting a project's files at the current schema version.
namespace tandem {
namespace detail {
namespace {

/// Rewrites each file that is at an older schema version, and returns whether there was any.
bool upgrade_files(Unit& unit, TrackedCollection& tracked) {
  const auto fail = [](std::string_view /*id*/, const InvalidDocument& error) { throw error; };
  auto& files = tracked.files().documents();
  bool any = false;
  // This query is not validated: a file that others add meanwhile is at the current version, or is
  // upgraded whenever it is read.
  const Stage everything;
  for (const auto found = tracked.source().open(everything, Detail::versions, fail);
       found->next();) {
    unit.check_open();
    const auto file = files.files_of(found->id()).front();
    const auto bytes = files.bytes_of(file);
    try {
      auto upgraded = tracked.collection().upgrade_file(text::syntax_of(file.name), bytes);
      if (upgraded == bytes) continue;
      auto record =
          tracked.collection().read_file(text::syntax_of(file.name), upgraded, found->id(),
                                         [&] { return files.origin_of(file.name); });
      tracked.load(found->id())->assign_file(std::move(upgraded), std::move(record));
    } catch (const text::Malformed& error) {
      throw_invalid(files.origin_of(file.name), error.position, error.what());
    }
    any = true;
  }
  return any;
}

}  // namespace
}  // namespace detail

Receipt Projects::migrate(const ProjectPath& path, const UnitOptions& options) const {
  const auto id = detail::project_of(path);
  detail::check_id(id);
  detail::check_path(path);
  auto unit_options = options;
  if (options.message.empty()) {
    unit_options.message = "Migrate " + to_string(id) + " to the current schema";
  }
  refresh({id.space, id.project, path.ref.empty() ? get(id).branch : path.ref});
  return detail::run_unit(runtime_, unit_options, [&](const std::shared_ptr<detail::Unit>& unit) {
    // Readers see the upgraded values already, so writing them cannot newly break a constraint.
    unit->extra_work().enforces_rules = false;
    for (const auto& collection : runtime_->collections) {
      if (!collection.declared().version_controlled) continue;
      auto& tracked = unit->collection(collection, path);
      tracked.backend().check_writable();
      if (!tracked.in_git() || collection.envelope().version == 1) continue;
      if (detail::upgrade_files(*unit, tracked) &&
          detail::is_protected(unit->snapshot().project(id), tracked.path().ref)) {
        throw Rejected(to_string(tracked.path()) +
                       " is protected; migrate another branch, and merge it");
      }
    }
  });
}

}  // namespace tandem
