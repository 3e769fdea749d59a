#include <cerrno>
#include <filesystem>

#include "backends/git/local/foreign_objects.hpp"
#include "backends/git/local/git_dirs.hpp"
#include "backends/git/local/local_refs.hpp"
#include "backends/git/local/repack.hpp"
#include "backends/git/objects/object_store.hpp"
#include "backends/git/ref_names.hpp"
#include "backends/git/repository.hpp"
#include "support/observe.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Returns the branch that HEAD names in a Git folder, without `refs/heads/`. The result is empty
/// if HEAD names no branch.
std::string branch_in_head(const std::string& folder) {
  constexpr std::string_view start = "ref: refs/heads/";
  const auto head = read_line(folder + "/HEAD");
  return head.starts_with(start) ? head.substr(start.size()) : "";
}

/// A repository with no branch may have just been made, by Git or by a process that died before
/// syncing it. One that has branches is synced when the first of them is adopted.
void sync_if_new(const std::string& path) {
  for (const auto& folder : {path, path + "/.git"}) {
    const auto branches = folder + "/refs/heads";
    if (can_read_folder(branches) && names_in(branches).empty() &&
        read_file(folder + "/packed-refs").value_or("").find(" refs/heads/") == std::string::npos) {
      sync_file_system(folder);
    }
  }
}

class LocalRepository final : public Repository {
 public:
  LocalRepository(const GitSettings& settings, std::string location)
      : listener_(settings.listener),
        location_(std::move(location)),
        dirs_(GitDirs::of(location_, settings.wait_limit.deadline())),
        disk_cache_(settings.disk_cache(dirs_.common)),
        store_(*settings.cache, *settings.readers, settings.listener,
               {dirs_.common + "/objects", dirs_.sharing}),
        refs_(dirs_.common, dirs_.sharing) {}

  [[nodiscard]] const std::string& location() const override { return location_; }
  [[nodiscard]] bool is_remote() const override { return false; }
  Objects& objects() override { return store_; }
  [[nodiscard]] const DiskCache& disk_cache() const override { return disk_cache_; }

  Oid read(const std::string& ref, const WaitLimit& /*wait_limit*/) override { return peek(ref); }
  Oid read_since(const std::string& ref, const Oid& known,
                 const WaitLimit& /*wait_limit*/) override {
    const auto commit = peek(ref);
    if (commit == known) return commit;
    if (commit) {
      store_.require(commit);
    } else {
      refs_.check_intact();
    }
    return commit;
  }
  Oid read_recent(const std::string& ref, const WaitLimit& /*wait_limit*/) override {
    return peek(ref);
  }
  void expire_recent() override {}
  Oid peek(const std::string& ref) override { return commit_of(ref, refs_.read(ref)); }
  std::string target_of(const std::string& ref, const WaitLimit& /*wait_limit*/) override {
    return peek_target(ref);
  }
  std::string peek_target(const std::string& ref) override { return refs_.follow(ref); }
  Oid expand(std::string_view digits, const WaitLimit& /*wait_limit*/) override {
    return store_.expand(digits);
  }

  bool holds(const Oid& commit) override { return store_.holds(commit); }
  bool obtain(const Oid& commit, const std::string& /*ref*/,
              const WaitLimit& /*wait_limit*/) override {
    if (store_.holds(commit)) return true;
    require_repository();
    return false;
  }

  std::vector<Ref> list(const std::string& prefix, const WaitLimit& /*wait_limit*/) override {
    require_repository();
    std::vector<Ref> refs;
    for (const auto& [name, id] : refs_.list(prefix)) {
      if (const auto commit = commit_of(name, id)) {
        refs.push_back({name.substr(prefix.size()), commit});
      }
    }
    return refs;
  }

  std::string default_branch(const WaitLimit& /*wait_limit*/) override {
    require_repository();
    return branch_in_head(dirs_.own);
  }

  void check_movable(const std::string& ref) override {
    std::vector<std::string> work_trees;
    if (!dirs_.bare) work_trees.push_back(dirs_.common);
    for (const auto& name : names_in(dirs_.common + "/worktrees")) {
      work_trees.push_back(concat(dirs_.common, "/worktrees/", name));
    }
    for (const auto& folder : work_trees) {
      const auto target = refs_.follow(ref);
      const auto head = branch_in_head(folder);
      if ((!head.empty() && refs_.follow("refs/heads/" + head) == target) ||
          read_line(folder + "/rebase-merge/head-name") == target ||
          read_line(folder + "/rebase-apply/head-name") == target) {
        throw UsageError(concat(ref, " is checked out in the work tree of ", folder,
                                ", whose files a commit would leave behind; use a bare repository, "
                                "or check out another branch there"));
      }
    }
  }

  bool move(const std::string& ref, const Oid& from, const Oid& to,
            const WaitLimit& wait_limit) override {
    return observe(listener_, Activity::Kind::git, "move", [&] {
      if (to && !store_.holds(to)) {
        throw MissingObject(
            concat("cannot move ", ref, ": ", location_, " has no commit ", to.hex()));
      }
      const auto expected = [&](const Oid& id) {
        return id == from || (from && commit_of(ref, id) == from);
      };
      return refs_.move(ref, expected, to, wait_limit.deadline());
    });
  }

  void sync(const std::string& ref) override { refs_.sync(ref); }
  void sync_objects(const Oid& commit, const Oid& known) override {
    sync_foreign_objects(store_, {dirs_.common + "/objects"}, commit, known);
  }
  void repack(const WaitLimit& wait_limit) override {
    if (!dirs_.has_precious_objects) repack_folder(dirs_.common, wait_limit, listener_);
  }

 private:
  Oid commit_of(std::string_view ref, const Oid& id) {
    // A branch can only name a commit, so only other refs may need an annotated tag followed.
    return ref.starts_with("refs/heads/") ? id : store_.peel(id);
  }

  void require_repository() const {
    if (!FileStamp::of(dirs_.own + "/HEAD")) {
      throw Unavailable(concat("the repository ", location_, " is gone; restore it"));
    }
  }

  Listener* listener_;
  std::string location_;
  GitDirs dirs_;
  DiskCache disk_cache_;
  ObjectStore store_;
  LocalRefs refs_;
};

}  // namespace

std::unique_ptr<Repository> open_local(const GitSettings& settings, const std::string& path) {
  return std::make_unique<LocalRepository>(settings, path);
}

void create_local(const std::string& path, const std::string& default_branch) {
  if (FileStamp::of(path)) return sync_if_new(path);
  if (!is_ref_name(default_branch)) {
    throw UsageError(concat(quote(default_branch), " is not a name that Git takes for a branch"));
  }
  const auto parent = std::filesystem::absolute(path).parent_path();
  auto existing = parent;
  while (!FileStamp::of(existing)) existing = existing.parent_path();
  // A failure to create the parent folders is ignored, because creating the repository inside them
  // then fails too and reports the reason.
  std::error_code ignored;
  std::filesystem::create_directories(parent, ignored);
  const ScratchPath draft(parent / (".tandem-" + token_text(random_token())));
  init_bare_repository(draft.path(), concat("ref: refs/heads/", default_branch, '\n'),
                       "[core]\n\trepositoryformatversion = 0\n\tfilemode = true\n\tbare = true\n",
                       Durability::synced);
  if (!rename_path(draft.path(), path) && errno != ENOTEMPTY && errno != EEXIST) {
    throw_file_error("create", path);
  }
  for (auto folder = parent; folder != existing; folder = folder.parent_path()) sync_path(folder);
  sync_path(existing);
}

}  // namespace tandem::detail
