// Finds and validates a local repository without libgit2's function for opening one. Which values
// of Git's safe.directory setting libgit2 honours depends on its version, and the only switch that
// turns its check off affects the whole process.

#include "backends/git/local/git_dirs.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <filesystem>
#include <map>
#include <string_view>
#include <system_error>
#include <utility>

#include "backends/git/git_command.hpp"
#include "backends/git/location.hpp"
#include "backends/git/objects/libgit2.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

using GitConfiguration = std::map<std::string, std::string>;

[[noreturn]] void refuse_repository(const std::string& location, std::string_view why) {
  throw UsageError(concat("the repository ", location, ' ', why));
}

/// Resolves `path`, which may be relative to `base`, to an absolute path with no symbolic links.
/// Returns an empty string if the path does not exist.
std::string real_path(const std::string& base, const std::string& path) {
  std::error_code absent;
  return std::filesystem::canonical(std::filesystem::path(base) / path, absent);
}

GitDirs find_folders(const std::string& location) {
  if (!can_read_folder(location)) {
    if (errno == ENOENT) {
      refuse_repository(location, "does not exist; restore it, or correct the location");
    }
    if (std::error_code ignored; !std::filesystem::is_regular_file(location, ignored)) {
      refuse_repository(location, "cannot be opened; check its permissions");
    }
  }
  // In a linked work tree or a submodule, .git is a file that holds the path of the Git folder.
  constexpr std::string_view pointer = "gitdir: ";
  const auto line = read_line(location + "/.git");
  const auto inner = line.starts_with(pointer) ? line.substr(pointer.size()) : ".git";
  for (const auto& own : {real_path(location, inner), real_path(location, ".")}) {
    if (own.empty() || !FileStamp::of(own + "/HEAD")) continue;
    const auto common = real_path(own, read_line(own + "/commondir"));
    if (!common.empty() && FileStamp::of(common + "/objects") && FileStamp::of(common + "/refs")) {
      return {own, common};
    }
  }
  refuse_repository(
      location, "is not a Git repository; name a bare repository or the top folder of a work tree");
}

/// Refuses a repository that belongs to another user, unless Git's configuration trusts it, because
/// such a repository can make Git run that user's commands. The `git` program makes the decision,
/// so that safe.directory and SUDO_UID mean exactly what they mean to Git.
void check_owner(const std::string& location, const GitDirs& dirs, const Deadline& deadline) {
  if (is_owned_by_user(location) && is_owned_by_user(dirs.own)) return;
  const auto outcome = run_git(
      {.arguments = {"-C", location, "-c", "safe.bareRepository=all", "rev-parse", "--git-dir"},
       .purpose = "the check of who owns " + location},
      deadline);
  if (outcome.succeeded) return;
  if (!outcome.mentions({"safe.directory"})) {
    refuse_repository(location, "cannot be opened: " + outcome.summary());
  }
  refuse_repository(location,
                    "belongs to another user; run as its owner, or add its path to safe.directory "
                    "in the Git configuration");
}

/// Reads the system's, the user's and the repository's Git settings. Later ones override earlier.
GitConfiguration read_configuration(const std::string& location, const GitDirs& dirs) {
  start_libgit2();
  const auto check = [&](int result) {
    if (result != 0) refuse_repository(location, "cannot be opened: " + libgit2_message());
  };
  GitConfiguration settings;
  const auto take = [](const git_config_entry* entry, void* into) {
    // Git treats a configuration key that has no value as true.
    (*static_cast<GitConfiguration*>(into))[entry->name] =
        entry->value != nullptr ? entry->value : "true";
    return 0;
  };
  for (const auto& file :
       {std::string(), dirs.common + "/config", dirs.common + "/config.worktree"}) {
    git_config* opened = nullptr;
    check(file.empty() ? git_config_open_default(&opened)
                       : git_config_open_ondisk(&opened, file.c_str()));
    const OwnedHandle<git_config, git_config_free> config(opened);
    check(git_config_foreach(opened, take, &settings));
  }
  return settings;
}

bool is_true(const std::string& value) {
  int parsed = 0;
  return git_config_parse_bool(&parsed, value.c_str()) == 0 && parsed != 0;
}

void check_format(const std::string& location, const GitConfiguration& settings) {
  constexpr std::string_view extension = "extensions.";
  constexpr std::array harmless{"noop",           "noop-v1",         "objectformat",
                                "refstorage",     "preciousobjects", "relativeworktrees",
                                "worktreeconfig", "partialclone"};
  const auto found = settings.find("core.repositoryformatversion");
  const auto version = found == settings.end() ? "0" : found->second;
  if (version != "0" && version != "1") {
    refuse_repository(location, concat("has the unknown format version ", quote(version)));
  }
  for (const auto& [key, value] : settings) {
    if (key == "extensions.objectformat" && in_lower_case(value) != "sha1") {
      refuse_repository(location, "uses SHA-256 ids; make one with --object-format=sha1");
    }
    if (key == "extensions.refstorage" && value != "files") {
      refuse_repository(
          location,
          "keeps its refs in a reftable; run `git refs migrate --ref-format=files` in it");
    }
    // Git ignores `extensions.*` settings in a repository of format version 0.
    if (version == "1" && key.starts_with(extension) &&
        std::ranges::count(harmless, key.substr(extension.size())) == 0) {
      refuse_repository(location, concat("needs ", quote(key), ", which Tandem does not support"));
    }
  }
}

/// Refuses a partial clone that lacks objects. Git would fetch the missing objects on demand, but
/// Tandem does not.
void check_complete(const std::string& location, const GitDirs& dirs,
                    const GitConfiguration& settings, const Deadline& deadline) {
  const auto marks_partial = [](const auto& setting) {
    const auto& [key, value] = setting;
    return key == "extensions.partialclone" ||
           (key.starts_with("remote.") && key.ends_with(".promisor") && is_true(value));
  };
  if (std::ranges::none_of(settings, marks_partial)) return;
  const auto missing = run_git({.arguments = {"--git-dir", dirs.common, "rev-list", "--objects",
                                              "--all", "--quiet", "--missing=print"},
                                .purpose = "the check of " + location},
                               deadline);
  if (missing.succeeded && missing.output.empty()) return;
  refuse_repository(location,
                    "is a partial clone, and lacks some files; clone it again without --filter, or "
                    "name its remote's URL");
}

/// Parses the value of Git's core.sharedRepository setting.
Sharing parse_sharing(const std::string& setting) {
  for (const char* group : {"group", "true", "yes", "on", "1"}) {
    if (setting == group) return {0660};
  }
  for (const char* everybody : {"all", "world", "everybody", "2"}) {
    if (setting == everybody) return {0664};
  }
  unsigned bits = 0;
  (void)std::from_chars(setting.data(), setting.data() + setting.size(), bits, 8);
  return (bits & 0600U) == 0600U ? Sharing{bits & 0666U, true} : Sharing{};
}

}  // namespace

GitDirs GitDirs::of(const std::string& location, const Deadline& deadline) {
  auto dirs = find_folders(location);
  check_owner(location, dirs, deadline);
  auto settings = read_configuration(location, dirs);
  check_format(location, settings);
  if (FileStamp::of(dirs.common + "/shallow").size != 0) {
    refuse_repository(location, "is a shallow clone; run `git fetch --unshallow` in it");
  }
  check_complete(location, dirs, settings, deadline);
  dirs.bare = settings.contains("core.bare") ? is_true(settings["core.bare"])
                                             : !dirs.common.ends_with("/.git");
  dirs.sharing = parse_sharing(settings["core.sharedrepository"]);
  dirs.has_precious_objects = is_true(settings["extensions.preciousobjects"]);
  return dirs;
}

void init_bare_repository(const std::string& folder, std::string_view head, std::string_view config,
                          Durability durability) {
  constexpr std::array folders{
      "",      "/hooks",      "/objects",  "/objects/info", "/objects/pack",
      "/refs", "/refs/heads", "/refs/tags"};
  for (const char* name : folders) {
    if (!make_folder(folder + name, {})) throw_file_error("create", folder + name);
  }
  for (const auto& [name, content] : {std::pair{"/config", config}, std::pair{"/HEAD", head}}) {
    PendingFile file(folder, "tmp_", 0666, {});
    file.append(content);
    if (durability == Durability::synced) file.sync();
    file.publish(folder + name);
  }
  if (durability == Durability::cached) return;
  for (const char* name : folders) sync_path(folder + name);
}

}  // namespace tandem::detail
