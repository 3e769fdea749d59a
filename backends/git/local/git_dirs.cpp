// Finds and vets a local repository. libgit2's own way to open one is not used: which settings of
// safe.directory it honours depends on its version, and only a switch that is global to the process
// turns that check off.

#include "backends/git/local/git_dirs.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <map>
#include <string_view>
#include <system_error>

#include "backends/git/location.hpp"
#include "backends/git/objects/libgit2.hpp"
#include "backends/git/program.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

using GitConfiguration = std::map<std::string, std::string>;

[[noreturn]] void refuse_repository(const std::string& location, std::string_view why) {
  throw UsageError(concat("the repository ", location, ' ', why));
}

/// `path`, which may be relative to `base`, with its links resolved; empty if nothing is there.
std::string real_path(const std::string& base, const std::string& path) {
  std::error_code absent;
  return std::filesystem::canonical(std::filesystem::path(base) / path, absent);
}

GitDirs find_folders(const std::string& location) {
  if (::access(location.c_str(), R_OK | X_OK) != 0) {
    if (errno == ENOENT) {
      refuse_repository(location, "does not exist; restore it, or correct the location");
    }
    if (std::error_code ignored; !std::filesystem::is_regular_file(location, ignored)) {
      refuse_repository(location, "cannot be opened; check its permissions");
    }
  }
  // In a linked work tree or a submodule, .git is a file that names the folder.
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

/// Another account's repository can run that account's commands, so it needs the user's consent.
/// Git is asked, so that safe.directory and SUDO_UID mean exactly what they mean to it.
void check_owner(const std::string& location, const GitDirs& layout, const Deadline& deadline) {
  const auto is_own = [](const std::string& path) {
    struct stat status{};
    return ::stat(path.c_str(), &status) == 0 && status.st_uid == ::geteuid();
  };
  if (is_own(location) && is_own(layout.own)) return;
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

/// The system's, the user's and the repository's settings, each overriding those before.
GitConfiguration read_configuration(const std::string& location, const GitDirs& layout) {
  start_libgit2();
  const auto check = [&](int result) {
    if (result != 0) refuse_repository(location, "cannot be opened: " + libgit2_message());
  };
  GitConfiguration settings;
  const auto take = [](const git_config_entry* entry, void* into) {
    // A key with no value is true.
    (*static_cast<GitConfiguration*>(into))[entry->name] =
        entry->value != nullptr ? entry->value : "true";
    return 0;
  };
  for (const auto& file :
       {std::string(), layout.common + "/config", layout.common + "/config.worktree"}) {
    git_config* opened = nullptr;
    check(file.empty() ? git_config_open_default(&opened)
                       : git_config_open_ondisk(&opened, file.c_str()));
    const Libgit2Owner<git_config, git_config_free> config(opened);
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
    // Git ignores extensions in version 0.
    if (version == "1" && key.starts_with(extension) &&
        std::ranges::count(harmless, key.substr(extension.size())) == 0) {
      refuse_repository(location, concat("needs ", quote(key), ", which Tandem does not support"));
    }
  }
}

/// Git fetches what a partial clone lacks when it is needed, and Tandem does not.
void check_complete(const std::string& location, const GitDirs& layout,
                    const GitConfiguration& settings, const Deadline& deadline) {
  const auto marks_partial = [](const auto& setting) {
    const auto& [key, value] = setting;
    return key == "extensions.partialclone" ||
           (key.starts_with("remote.") && key.ends_with(".promisor") && is_true(value));
  };
  if (std::ranges::none_of(settings, marks_partial)) return;
  const auto missing = run_git({.arguments = {"--git-dir", layout.common, "rev-list", "--objects",
                                              "--all", "--quiet", "--missing=print"},
                                .purpose = "the check of " + location},
                               deadline);
  if (missing.succeeded && missing.output.empty()) return;
  refuse_repository(location,
                    "is a partial clone, and lacks some files; clone it again without --filter, or "
                    "name its remote's URL");
}

}  // namespace

GitDirs GitDirs::of(const std::string& location, const Deadline& deadline) {
  auto layout = find_folders(location);
  check_owner(location, layout, deadline);
  auto settings = read_configuration(location, layout);
  check_format(location, settings);
  if (FileStamp::of(layout.common + "/shallow").size != 0) {
    refuse_repository(location, "is a shallow clone; run `git fetch --unshallow` in it");
  }
  check_complete(location, layout, settings, deadline);
  layout.bare = settings.contains("core.bare") ? is_true(settings["core.bare"])
                                               : !layout.common.ends_with("/.git");
  layout.sharing = Sharing::parse(settings["core.sharedrepository"]);
  return layout;
}

}  // namespace tandem::detail
