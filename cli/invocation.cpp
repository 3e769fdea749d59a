#include "cli/invocation.hpp"

#include <algorithm>

#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

ProjectPath path_from(const Globals& globals) {
  const auto& text = globals.project;
  if (text.find('@') != std::string::npos) {
    throw UsageError("--project takes SPACE/PROJECT; give the branch or tag with --ref");
  }
  const auto slash = text.find('/');
  ProjectPath path{text.substr(0, slash), slash == std::string::npos ? "" : text.substr(slash + 1),
                   globals.ref};
  if (path.project.empty() && !path.ref.empty()) {
    throw UsageError("--ref needs --project SPACE/PROJECT");
  }
  return path;
}

Author person_from(const std::string& option, const std::string& text, const Author& otherwise) {
  if (text.empty()) return otherwise;
  const auto open = text.find('<');
  const auto name_end = text.substr(0, open).find_last_not_of(' ');
  if (open == std::string::npos || name_end == std::string::npos || text.back() != '>') {
    throw UsageError(option + " takes \"Name <email>\", not " + quoted_text(text));
  }
  return {text.substr(0, name_end + 1), text.substr(open + 1, text.size() - open - 2)};
}

std::filesystem::path cache_from(const Globals& globals) {
  if (!globals.cache.empty()) return globals.cache;
  const std::filesystem::path caches = environment_variable("XDG_CACHE_HOME");
  if (caches.is_absolute()) return caches / "tandem";
  const std::filesystem::path home = environment_variable("HOME");
  return home.empty() ? home : home / ".cache" / "tandem";
}

Storage open_storage(const Globals& globals, std::vector<std::string> secret_keys) {
  if (globals.database.empty()) {
    throw UsageError(
        "give --database sqlite:PATH or --database postgresql://..., or set TANDEM_DATABASE");
  }
  // Background upkeep stays off, because it prunes old data by retention settings that only the
  // application knows.
  return Storage::open_existing(
      {.database = globals.database,
       .database_schema = globals.database_schema,
       .cache = cache_from(globals),
       .committer = person_from("--committer", globals.committer, StorageOptions().committer),
       .timeout = as_duration(globals.timeout_seconds),
       .upkeep = Upkeep::manual,
       .read_only = globals.read_only,
       .secret_keys = std::move(secret_keys)});
}

}  // namespace

Invocation::Invocation(const Globals& globals, std::vector<std::string> secret_keys)
    : path_(path_from(globals)),
      unit_options_{.message = globals.message,
                    .author = person_from("--author", globals.author, {})},
      storage_(open_storage(globals, std::move(secret_keys))),
      collections_(describe(storage_)),
      scope_(storage_.scope().push(path_)) {}

ProjectId Invocation::project() const {
  if (path_.project.empty()) {
    throw UsageError("give --project SPACE/PROJECT; `tandem projects` lists them");
  }
  return {path_.space, path_.project};
}

const CollectionDescription& Invocation::collection(std::string_view name) const {
  const auto found = std::ranges::find(collections_, name, &CollectionDescription::name);
  if (found != collections_.end()) return *found;
  std::string names;
  for (const auto& each : collections_) names += (names.empty() ? "" : ", ") + each.name();
  throw NotFound(Missing::other,
                 "there is no collection " + quoted_text(name) + "; the store has: " + names);
}

Documents Invocation::documents(const CollectionDescription& collection) const {
  using Reach = CollectionDescription::Reach;
  if (collection.reach() == Reach::project) std::ignore = project();
  if (collection.reach() == Reach::space && path_.space.empty()) {
    throw UsageError(quoted_text(collection.name()) + " is per space; give --project SPACE");
  }
  return storage_.store<nlohmann::json>(collection.name());
}

Receipt Invocation::run(const std::function<void()>& work) const {
  Receipt receipt;
  storage_.executor().run(
      [&](const UnitOfWork& unit) {
        unit.after_commit([&](const Receipt& committed) { receipt = committed; });
        work();
      },
      unit_options_);
  return receipt;
}

}  // namespace tandem::cli
