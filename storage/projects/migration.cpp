#include "scoping/paths.hpp"
#include "unitofwork/api/thread_context.hpp"

namespace tandem {
namespace detail {
namespace {

/// Whether any was at an older version.
bool upgrade_files(Unit& unit, TrackedCollection& table) {
  const auto fail = [](std::string_view /*id*/, const InvalidDocument& error) { throw error; };
  auto& files = table.files();
  bool any = false;
  // Not probed: what others add meanwhile is at the current version, or is upgraded as it is read.
  const Stage everything;
  for (const auto found = table.source().open(everything, Detail::versions, fail); found->next();) {
    unit.check_open();
    const auto file = files.files_of(found->id()).front();
    const auto bytes = files.bytes_of(file);
    try {
      auto upgraded = table.collection().upgrade_file(bytes);
      if (upgraded == bytes) continue;
      table.put_file(found->id(), std::move(upgraded));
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
    // Readers see the upgraded values already, so a rule that they break is no new fault.
    unit->extra_work().enforces_rules = false;
    for (const auto& collection : runtime_->collections) {
      if (!collection.declared().version_controlled) continue;
      auto& table = unit->table(collection, path);
      table.check_writable();
      if (table.view() == nullptr || collection.envelope().version == 1) continue;
      if (detail::upgrade_files(*unit, table) &&
          detail::is_protected(unit->snapshot().project(id), table.path().ref)) {
        throw Rejected(to_string(table.path()) +
                       " is protected; migrate another branch, and merge it");
      }
    }
  });
}

}  // namespace tandem
