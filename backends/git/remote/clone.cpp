#include "backends/git/remote/clone.hpp"

#include <cerrno>
#include <chrono>
#include <filesystem>
#include <vector>

#include "backends/git/local/git_dirs.hpp"
#include "backends/git/remote/salvage.hpp"
#include "support/os/file_locks.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view clone_head = "ref: refs/heads/unused\n";
constexpr std::string_view clone_config =
    "[core]\n\trepositoryformatversion = 0\n\tbare = true\n\tlogAllRefUpdates = false\n"
    "[gc]\n\tauto = 0\n\tpruneExpire = never\n";

constexpr std::string_view damaged_packs = ".damaged-";

/// Removes each entry of `folder` whose name satisfies `is_chosen` and that has not been modified
/// for at least `age`.
template <class Choice>
void remove_older(const std::string& folder, std::chrono::hours age, const Choice& is_chosen) {
  const auto limit = std::filesystem::file_time_type::clock::now() - age;
  for (const auto& name : names_in(folder)) {
    if (!is_chosen(name)) continue;
    const auto path = concat(folder, '/', name);
    std::error_code error;
    if (std::filesystem::last_write_time(path, error) < limit && !error) remove_tree(path);
  }
}

Descriptor lock_clones(const std::string& folder, const Deadline& deadline) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) throw Unavailable(concat("cannot create ", folder, ": ", error.message()));
  auto lock = open_to_read(folder);
  if (!lock) throw_file_error("open", folder);
  while (!try_flock(lock)) {
    if (errno != EWOULDBLOCK) throw_file_error("lock", folder);
    if (deadline.over()) deadline.give_up(concat("another process to set up a clone in ", folder));
    pause(std::chrono::milliseconds(1), deadline.stop);
  }
  return lock;
}

}  // namespace

Clone::Clone(std::string folder, const std::string& url)
    : folder_(std::move(folder)),
      name_(Oid::of_blob(url).hex()),
      link_(concat(folder_, '/', name_, ".git")) {}

std::string Clone::current() const {
  std::error_code error;
  const auto target = std::filesystem::read_symlink(link_, error);
  return error ? "" : concat(folder_, '/', target.native());
}

bool Clone::is_intact(const std::string& generation) const {
  return !generation.empty() && generation == current() &&
         read_file(generation + "/HEAD") == clone_head &&
         read_file(generation + "/config") == clone_config &&
         FileStamp::of(generation + "/objects/pack") && FileStamp::of(generation + "/refs/tags");
}

std::string Clone::start_generation(const Deadline& deadline) const {
  const auto token = token_text(random_token());
  const auto name = concat(name_, '-', token);
  auto generation = concat(folder_, '/', name);
  // There are several old generations if a process died in the middle of an earlier rebuild.
  std::vector<std::string> old;
  for (const auto& other : names_in(folder_)) {
    if (other.starts_with(name_ + '-')) old.push_back(concat(folder_, '/', other));
  }
  try {
    init_bare_repository(generation, clone_head, clone_config, Durability::cached);
    for (const auto& other : old) {
      salvage_objects(other, generation, concat(folder_, '/', name_, damaged_packs, token),
                      deadline);
    }
    const auto new_link = generation + "/tmp_link";
    if (!make_symlink(name, new_link)) throw_file_error("create", new_link);
    // If someone copied the cache folder, a real folder may be in the place of the symbolic link.
    if (current().empty()) remove_tree(link_);
    if (!rename_path(new_link, link_)) throw_file_error("create", link_);
  } catch (...) {
    remove_tree(generation);
    throw;
  }
  for (const auto& other : old) remove_tree(other);
  return generation;
}

std::string Clone::prepare(const Deadline& deadline) const {
  if (auto generation = current(); is_intact(generation)) return generation;
  const auto lock = lock_clones(folder_, deadline);
  auto generation = current();
  if (generation.empty() || !FileStamp::of(generation + "/objects/pack"))
    return start_generation(deadline);
  if (!is_intact(generation)) {
    init_bare_repository(generation, clone_head, clone_config, Durability::cached);
  }
  return generation;
}

void Clone::rebuild(const std::string& generation, const Deadline& deadline) const {
  const auto lock = lock_clones(folder_, deadline);
  if (current() == generation) (void)start_generation(deadline);
}

void Clone::record_tip(const std::string& source, const Oid& id) const {
  // The clone's ref is named by a hash of the source's name. With the names themselves, a deleted
  // branch `a` would block a later branch `a/b`.
  const auto path = concat(link_, "/refs/tags/", Oid::of_blob(source).hex());
  try {
    if (read_line(path) == id.hex()) return;
    PendingFile file(link_, "tmp_", 0666, {});
    file.append(id.hex() + '\n');
    file.publish(path);
  } catch (const Unavailable&) {
    remove_file(path);
  }
}

bool Clone::has_tips() const { return !names_in(link_ + "/refs/tags").empty(); }

void Clone::remove_leftovers() const {
  constexpr std::chrono::hours hour(1);
  const auto is_temporary = [](const std::string& name) {
    // A .keep file is temporary too: a fetch uses one to protect its pack from repacking until the
    // fetch has written its ref.
    return name.starts_with("tmp_") || name.starts_with(".tmp-") || name.starts_with("incoming-") ||
           name.ends_with(".keep") || name.ends_with(".lock") || name.ends_with(".temp");
  };
  for (const char* part : {"", "/refs", "/objects"}) remove_older(link_ + part, hour, is_temporary);
  for (const auto& name : names_in(link_ + "/objects")) {
    remove_older(concat(link_, "/objects/", name), hour, is_temporary);
  }
  remove_older(folder_, 30 * 24 * hour, [this](const std::string& name) {
    return name.starts_with(concat(name_, damaged_packs));
  });
}

PackWriteGuard::PackWriteGuard(const std::string& generation)
    : packs_(generation + "/objects/pack"), lock_(open_to_read(packs_)) {
  // The wait for the shared lock is short, so that a process which stalls while removing partial
  // packs does not block other fetches for long.
  for (int waits = 0; lock_ && waits < 100; ++waits) {
    if (try_flock_shared(lock_)) break;
    pause(std::chrono::milliseconds(1), {});
  }
}

PackWriteGuard::~PackWriteGuard() {
  if (!lock_ || !try_flock(lock_)) return;
  std::error_code error;
  for (std::filesystem::directory_iterator file(packs_, error), end; file != end;
       file.increment(error)) {
    // Only Git names its partial packs tmp_pack_*. The packs that Tandem is writing are not
    // matched.
    if (file->path().filename().native().starts_with("tmp_pack_")) remove_file(file->path());
  }
  // The lock is released explicitly. A child process that is just starting shares the descriptor,
  // so closing the descriptor might not release the lock.
  release_flock(lock_);
}

}  // namespace tandem::detail
