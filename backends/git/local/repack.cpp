#include "backends/git/local/repack.hpp"

#include <algorithm>

#include "backends/git/git_command.hpp"
#include "backends/git/objects/object_files.hpp"
#include "support/observe.hpp"
#include "support/os/file_locks.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

bool is_worth_repacking(const std::string& objects) {
  constexpr std::ptrdiff_t most_packs = 12;
  constexpr std::size_t most_loose = 1000;
  const auto is_index = [](const std::string& name) { return name.ends_with(".idx"); };
  if (std::ranges::count_if(names_in(objects + "/pack"), is_index) > most_packs) return true;
  // Object ids are evenly distributed, so 16 of the 256 folders of loose objects are enough to
  // estimate the total.
  std::size_t sample = 0;
  for (const char digit : std::string_view("0123456789abcdef")) {
    sample += names_in(concat(objects, "/0", digit)).size();
  }
  return sample * 16 > most_loose;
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
    // A geometric repack loses nothing: it packs every loose object and merges whole packs, whether
    // or not a ref reaches the objects.
    const GitCommand command{
        .arguments = {"--git-dir", folder, "-c", "core.fsync=all", "-c", "core.fsyncMethod=fsync",
                      "-c", "pack.threads=1", "repack", "--geometric=2", "-d", "-l", "-n", "-q",
                      "--no-write-bitmap-index"},
        .purpose = "the repacking of " + folder};
    const auto deadline = wait_limit.deadline();
    auto outcome = run_git(command, deadline);
    // Retry once, because a concurrent `git gc` can remove the files that the repack was reading.
    if (!outcome.succeeded) outcome = run_git(command, deadline);
    if (!outcome.succeeded) {
      throw Unavailable(concat("cannot repack ", folder, ": ", outcome.summary()));
    }
    sync_path(objects + "/pack");
  });
}

}  // namespace tandem::detail
