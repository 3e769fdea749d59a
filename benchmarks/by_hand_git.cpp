#include <git2.h>

#include "benchmarks/by_hand.hpp"
#include "benchmarks/harness.hpp"
#include "tests/support/git_cli.hpp"

namespace bench {
namespace {

void check_git(int status) {
  if (status < 0) throw std::runtime_error(git_error_last()->message);
}

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

template <class T, class Make, class... Arguments>
Owned<T> own(void (*release)(T*), Make make, Arguments... arguments) {
  T* made = nullptr;
  check_git(make(&made, arguments...));
  return {made, release};
}

class GitByHand final : public ByHand {
 public:
  GitByHand(const std::filesystem::path& path, FolderLayout layout)
      : path_(path), layout_(layout), repository_(open(path)) {}

  Runbook get(const std::string& id) override { return read(*tree_of(*tip()), id); }

  std::vector<Runbook> of_team(const std::string& team) override {
    const auto root = tree_of(*tip());
    std::vector<Runbook> found;
    gather(found, *git_tree_entry_byname(root.get(), "runbooks"), team);
    return found;
  }

  void raise(const std::string& id) override {
    const auto parent = tip();
    const auto before = tree_of(*parent);
    auto runbook = read(*before, id);
    runbook.priority += 1;
    const auto text = file_of(runbook);
    const auto path = path_of(id);
    git_tree_update update{GIT_TREE_UPDATE_UPSERT, {}, GIT_FILEMODE_BLOB, path.c_str()};
    check_git(git_blob_create_from_buffer(&update.id, repository_.get(), text.data(), text.size()));
    git_oid made;
    check_git(git_tree_create_updated(&made, repository_.get(), before.get(), 1, &update));
    const auto after = own(git_tree_free, git_tree_lookup, repository_.get(), &made);
    const auto author = own(git_signature_free, git_signature_now, "Ops", "ops@example.com");
    const git_commit* parents = parent.get();
    check_git(git_commit_create(&made, repository_.get(), branch, author.get(), author.get(),
                                nullptr, "Raise a priority\n", after.get(), 1, &parents));
  }

  void add(const std::vector<Runbook>& runbooks) override {
    // Pack with the same settings as Tandem: the quickest compression, and no deltas.
    tandem::test::Process import({"git", "-c", "core.fsync=all", "-c", "pack.compression=1",
                                  "fast-import", "--quiet", "--depth=0"},
                                 {.cwd = path_});
    auto pending = std::string("commit ") + branch +
                   "\ncommitter Ops <ops@example.com> 1700000000 +0000\ndata 3\nAdd";
    for (const auto& runbook : runbooks) {
      if (pending.size() > 65536) {
        import.write_line(std::exchange(pending, {}));
      } else {
        pending += '\n';
      }
      const auto text = file_of(runbook);
      pending += "M 100644 inline " + path_of(runbook.id) + "\ndata " +
                 std::to_string(text.size()) + '\n' + text;
    }
    import.write_line(pending);
    import.close_input();
    require(import.wait() == 0, "git fast-import failed");
  }

 private:
  static constexpr auto branch = "refs/heads/main";

  static Owned<git_repository> open(const std::filesystem::path& path) {
    check_git(git_libgit2_init());
    check_git(git_libgit2_opts(GIT_OPT_ENABLE_FSYNC_GITDIR, 1));
    check_git(
        git_libgit2_opts(GIT_OPT_SET_CACHE_OBJECT_LIMIT, GIT_OBJECT_TREE, std::size_t{64} << 20U));
    if (!std::filesystem::exists(path)) {
      tandem::test::git(path.parent_path(), {"init", "--quiet", "--bare", path});
    }
    return own(git_repository_free, git_repository_open_bare, path.c_str());
  }

  void gather(std::vector<Runbook>& found, const git_tree_entry& entry,
              const std::string& team) const {
    if (git_tree_entry_type(&entry) == GIT_OBJECT_BLOB) {
      auto runbook = read(entry);
      if (team.empty() || runbook.team == team) found.push_back(std::move(runbook));
      return;
    }
    const auto folder =
        own(git_tree_free, git_tree_lookup, repository_.get(), git_tree_entry_id(&entry));
    for (std::size_t i = 0; i < git_tree_entrycount(folder.get()); ++i) {
      gather(found, *git_tree_entry_byindex(folder.get(), i), team);
    }
  }

  std::string path_of(const std::string& id) const {
    if (layout_ == FolderLayout::flat) return "runbooks/" + id + ".json";
    return "runbooks/" + std::to_string(std::hash<std::string>()(id) % 256) + '/' + id + ".json";
  }
  static std::string file_of(const Runbook& runbook) {
    return nlohmann::json(runbook).dump(2) + '\n';
  }

  Owned<git_commit> tip() const {
    git_oid id;
    check_git(git_reference_name_to_id(&id, repository_.get(), branch));
    return own(git_commit_free, git_commit_lookup, repository_.get(), &id);
  }
  static Owned<git_tree> tree_of(const git_commit& commit) {
    return own(git_tree_free, git_commit_tree, &commit);
  }

  Runbook read(const git_tree& root, const std::string& id) const {
    return read(*own(git_tree_entry_free, git_tree_entry_bypath, &root, path_of(id).c_str()));
  }
  Runbook read(const git_tree_entry& entry) const {
    const auto blob =
        own(git_blob_free, git_blob_lookup, repository_.get(), git_tree_entry_id(&entry));
    const std::string_view name = git_tree_entry_name(&entry);
    return parse(std::string(name.substr(0, name.rfind('.'))),
                 {static_cast<const char*>(git_blob_rawcontent(blob.get())),
                  static_cast<std::size_t>(git_blob_rawsize(blob.get()))});
  }

  std::filesystem::path path_;
  FolderLayout layout_;
  Owned<git_repository> repository_;
};

}  // namespace

std::unique_ptr<ByHand> git_by_hand(const std::filesystem::path& repository, FolderLayout layout) {
  return std::make_unique<GitByHand>(repository, layout);
}

}  // namespace bench
