#include "backends/git/clone.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "backends/git/files.hpp"
#include "support/random.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view clone_head = "ref: refs/heads/unused\n";
constexpr std::string_view clone_config =
    "[core]\n\trepositoryformatversion = 0\n\tbare = true\n\tlogAllRefUpdates = false\n"
    "[gc]\n\tauto = 0\n\tpruneExpire = never\n";

Descriptor lock_clones(const std::string& folder, const Deadline& deadline) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) throw Unavailable(concat("cannot create ", folder, ": ", error.message()));
  auto lock = Descriptor::open(folder, O_RDONLY);
  if (!lock) throw_file_error("open", folder);
  while (::flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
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

std::string Clone::start_generation() const {
  const auto name = concat(name_, '-', token_text(random_token()));
  auto generation = concat(folder_, '/', name);
  // Old ones go first, as a full disk may be what damaged them.
  for (const auto& other : names_in(folder_)) {
    std::error_code ignored;
    if (other.starts_with(name_)) std::filesystem::remove_all(concat(folder_, '/', other), ignored);
  }
  lay_out_repository(generation, clone_head, clone_config, Durability::cached);
  if (::symlink(name.c_str(), link_.c_str()) != 0) throw_file_error("create", link_);
  return generation;
}

std::string Clone::prepare(const Deadline& deadline) const {
  if (auto generation = current(); is_intact(generation)) return generation;
  const auto lock = lock_clones(folder_, deadline);
  auto generation = current();
  if (generation.empty() || !FileStamp::of(generation + "/objects/pack")) return start_generation();
  if (!is_intact(generation)) {
    lay_out_repository(generation, clone_head, clone_config, Durability::cached);
  }
  return generation;
}

void Clone::discard(const std::string& generation, const Deadline& deadline) const {
  const auto lock = lock_clones(folder_, deadline);
  if (current() == generation) (void)start_generation();
}

void Clone::note_tip(const std::string& source, const Oid& id) const {
  // By hash, as a branch `a` may be followed by a branch `a/b`.
  const auto path = concat(link_, "/refs/tags/", Oid::of_blob(source).hex());
  try {
    if (read_line(path) == id.hex()) return;
    PendingFile file(link_, "tmp_", 0666, {});
    file.append(id.hex() + '\n');
    file.publish(path);
  } catch (const Unavailable&) {
    ::unlink(path.c_str());
  }
}

}  // namespace tandem::detail
