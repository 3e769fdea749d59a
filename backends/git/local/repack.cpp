// `git repack -d` would do all of this, but it removes the old files without first syncing the
// folder that names the new pack. A power cut could keep the removals and lose the pack.

#include "backends/git/local/repack.hpp"

#include <algorithm>
#include <vector>

#include "backends/git/git_command.hpp"
#include "backends/git/objects/object_files.hpp"
#include "backends/git/objects/pack_file.hpp"
#include "support/observe.hpp"
#include "support/os/file_locks.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

bool is_worth_repacking(const std::string& objects) {
  constexpr std::size_t most_packs = 12;
  constexpr std::size_t most_loose = 1000;
  if (pack_names(objects).size() > most_packs) return true;
  // Object ids are evenly distributed, so 16 of the 256 folders of loose objects are enough to
  // estimate the total.
  std::size_t sample = 0;
  for (const char digit : std::string_view("0123456789abcdef")) {
    sample += names_in(concat(objects, "/0", digit)).size();
  }
  return sample * 16 > most_loose;
}

/// Chooses the smallest packs, so that each of the others is at least twice as large as all below
/// it. The packs then stay few, and a large one is seldom rewritten. Sizes are those of the
/// indexes, which grow with the number of objects.
std::vector<std::string> packs_to_merge(const std::string& objects) {
  std::vector<std::pair<std::int64_t, std::string>> packs;
  for (auto& name : pack_names(objects)) {
    const auto file = [&](const char* suffix) {
      return FileStamp::of(concat(objects, "/pack/", name, suffix));
    };
    // Git gives these packs a meaning that a merged pack would lose.
    if (file(".keep") || file(".promisor") || file(".mtimes") || !file(".pack")) continue;
    const auto size = file(".idx").size;
    packs.emplace_back(size, std::move(name));
  }
  std::ranges::sort(packs);
  std::vector<std::string> chosen;
  std::int64_t below = 0;
  for (std::size_t i = 0; i < packs.size(); below += packs[i++].first) {
    if (packs[i].first >= 2 * below) continue;
    while (chosen.size() <= i) chosen.push_back(packs[chosen.size()].second);
  }
  return chosen;
}

void remove_packs(const std::string& folder, const std::vector<std::string>& packs) {
  if (packs.empty()) return;
  // An index of several packs must not outlive one of them. Git works without it.
  bool has_shared_index = false;
  for (const auto& name : names_in(folder)) {
    if (!name.starts_with("multi-pack-index")) continue;
    remove_tree(concat(folder, '/', name));
    has_shared_index = true;
  }
  if (has_shared_index) sync_path(folder);
  for (const auto& name : packs) {
    for (const char* suffix : {".idx", ".pack", ".rev", ".bitmap"})
      remove_file(concat(folder, '/', name, suffix));
  }
}

GitOutcome run_repack_step(const std::string& folder, const std::vector<std::string>& arguments,
                           const std::string& input, const Deadline& deadline) {
  GitCommand command{.arguments = {"--git-dir", folder, "-c", "core.fsync=all", "-c",
                                   "core.fsyncMethod=fsync", "-c", "pack.writeBitmaps=false"},
                     .purpose = "the repacking of " + folder,
                     .input = input};
  command.arguments.insert(command.arguments.end(), arguments.begin(), arguments.end());
  return run_git(command, deadline);
}

/// Loses nothing: the new pack has every loose object and all of the merged packs, whether or not a
/// ref reaches the objects, and even if an alternate has them too.
GitOutcome merge_objects(const std::string& folder, const Deadline& deadline) {
  const auto packs = folder + "/objects/pack";
  auto merged = packs_to_merge(folder + "/objects");
  for (const auto& name : merged) {
    // Git would copy a damaged id from an index into the new pack, and so lose the object.
    const PackFile pack(concat(packs, '/', name));
    Cache unused(0);
    if (!pack.is_safe_to_map(unused) || !pack.is_intact(unused))
      return {.errors = pack.path() + " or its index is damaged"};
  }
  const ScratchPath list(concat(packs, "/tmp_list_", token_text(random_token())));
  PendingFile draft(packs, "tmp_list_", 0666, {});
  for (const auto& name : merged) draft.append(name + ".pack\n");
  draft.publish(list.path());
  auto written = run_repack_step(folder,
                                 {"pack-objects", "--stdin-packs", "--unpacked", "--non-empty",
                                  "--delta-base-offset", "--threads=1", "--quiet", packs + "/pack"},
                                 list.path(), deadline);
  if (!written.succeeded) return written;
  sync_path(packs);
  // A pack is named after its content, so the new one may have replaced one of the old.
  for (const auto id : split(written.output, '\n')) std::erase(merged, concat("pack-", id));
  remove_packs(packs, merged);
  return run_repack_step(folder, {"prune-packed", "--quiet"}, "/dev/null", deadline);
}

}  // namespace

void repack_folder(const std::string& folder, const WaitLimit& wait_limit, Listener* listener) {
  const auto objects = folder + "/objects";
  if (!is_worth_repacking(objects)) return;
  const auto lock = open_to_read(objects);
  if (!lock) throw_file_error("open", objects);
  if (!try_flock(lock)) return;
  observe(listener, Activity::Kind::git, "repack", [&] {
    for (int fanout = 0; fanout < 256; ++fanout)
      remove_empty_objects(objects, static_cast<unsigned char>(fanout));
    const auto deadline = wait_limit.deadline();
    auto outcome = merge_objects(folder, deadline);
    // Retry once, because a concurrent `git gc` can remove the files that the repack was reading.
    if (!outcome.succeeded) outcome = merge_objects(folder, deadline);
    if (!outcome.succeeded) {
      throw Unavailable(concat("cannot repack ", folder, ": ", outcome.summary()));
    }
  });
}

}  // namespace tandem::detail
