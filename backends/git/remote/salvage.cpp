#include "backends/git/remote/salvage.hpp"

#include <algorithm>
#include <filesystem>
#include <string_view>
#include <system_error>

#include "backends/git/git_command.hpp"
#include "backends/git/objects/object_reader.hpp"
#include "support/cache.hpp"
#include "support/os/files.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Hard-links a file, or copies it if linking fails. Does nothing if `to` already exists or `from`
/// no longer does.
void link_or_copy(const std::filesystem::path& from, const std::filesystem::path& to) {
  std::error_code error;
  std::filesystem::create_directories(to.parent_path(), error);
  std::filesystem::create_hard_link(from, to, error);
  if (error) std::filesystem::copy_file(from, to, error);
  if (error && FileStamp::of(from) && error != std::errc::file_exists) {
    throw Unavailable(concat("cannot copy ", from.native(), ": ", error.message()));
  }
}

void salvage_loose(const std::string& from, const std::string& to, const Deadline& deadline) {
  const ObjectFolder folder{to + "/objects"};
  Cache unused(0);
  ObjectReader reader(folder, unused);
  for (const auto& fanout : names_in(from + "/objects")) {
    if (fanout.size() != 2) continue;
    for (const auto& name : names_in(concat(from, "/objects/", fanout))) {
      const auto id = Oid::parse(fanout + name);
      if (!id) continue;
      if (deadline.over()) deadline.give_up("the rebuilding of " + from);
      link_or_copy(concat(from, "/objects/", fanout, '/', name), folder.loose_path(*id));
      try {
        (void)reader.read(*id);
      } catch (const LostObject&) {
        remove_file(folder.loose_path(*id));
      }
    }
  }
}

/// Runs a Git command on a pack, and returns whether the command succeeded. Throws Unavailable if
/// the disk or the memory ran out, because such a failure does not mean that the pack is damaged.
bool run_on_pack(const std::string& pack, const GitCommand& command, const Deadline& deadline) {
  const auto outcome = run_git(command, deadline);
  Cache unused(0);
  // Damage to an object's size also makes Git run out of memory, and would do so every time.
  if (outcome.mentions({"No space left", "quota exceeded"}) ||
      (outcome.mentions({"Out of memory"}) &&
       PackFile(pack.substr(0, pack.rfind('.'))).is_intact(unused))) {
    throw Unavailable(concat("cannot finish ", command.purpose, ": ", outcome.summary()));
  }
  return outcome.succeeded;
}

/// Whether a failed `git fsck` found real damage. `git fsck` also fails for an object that was
/// malformed when it was created, such as a commit with an invalid time zone. The server has the
/// same object, so such an object does not mean that the clone is damaged.
bool finds_damage(const GitOutcome& check) {
  const auto is_about_form = [](std::string_view line) {
    return line.empty() || line.starts_with("error in ") || line.starts_with("warning in ") ||
           line.starts_with("notice: ");
  };
  return !check.output.empty() || !check.mentions({"error in "}) ||
         !std::ranges::all_of(split(check.errors, '\n'), is_about_form);
}

}  // namespace

bool passes_fsck(const std::string& folder, const Oid& commit, const Deadline& deadline) {
  GitCommand command{.arguments = {"--git-dir", folder, "fsck", "--no-dangling", "--full"},
                     .purpose = "the check of " + folder};
  if (const auto check = run_git(command, deadline); !check.succeeded && finds_damage(check)) {
    return false;
  }
  if (!commit) return true;
  command.arguments = {"--git-dir", folder, "rev-list", "--objects", "--quiet", commit.hex()};
  return run_git(command, deadline).succeeded;
}

void salvage_objects(const std::string& from, const std::string& to, const std::string& aside,
                     const Deadline& deadline) {
  // Loose objects are copied and verified before packs. Otherwise a pack that holds the same object
  // would satisfy the read, and hide a damaged loose file.
  salvage_loose(from, to, deadline);
  const auto purpose = "the rebuilding of " + from;
  for (const auto& name : names_in(from + "/objects/pack")) {
    if (!name.starts_with("pack-") || !name.ends_with(".pack")) continue;
    const auto pack = concat(from, "/objects/pack/", name);
    const auto copy = concat(to, "/objects/pack/", name);
    if (FileStamp::of(copy)) continue;
    link_or_copy(pack, copy);
    // The pack's old index may be the damaged file, so Git builds a new index from the pack.
    if (!FileStamp::of(copy) ||
        run_on_pack(copy, {{"--git-dir", to, "index-pack", copy}, {}, purpose}, deadline)) {
      continue;
    }
    (void)run_on_pack(copy,
                      {.arguments = {"--git-dir", to, "unpack-objects", "-q", "-r"},
                       .purpose = purpose,
                       .input = copy},
                      deadline);
    std::filesystem::path kept = concat(aside, '/', name);
    link_or_copy(copy, kept);
    link_or_copy(std::filesystem::path(pack).replace_extension(".idx"),
                 kept.replace_extension(".idx"));
    remove_file(copy);
  }
}

}  // namespace tandem::detail
