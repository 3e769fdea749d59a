#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "backends/git/repositories.hpp"
#include "support/strings.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::detail {

namespace fs = std::filesystem;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

inline const std::string main_ref = "refs/heads/main";
inline const WaitLimit patient{};
inline const WaitLimit hasty{std::chrono::milliseconds(100)};

/// One process's view of the repositories, with nothing cached yet.
struct GitNode {
  explicit GitNode(const fs::path& clones = {}, CredentialsCallback credentials = {})
      : repositories({&cache, clones, std::move(credentials)}) {}

  Cache cache{std::size_t{32} << 20U};
  Repositories repositories;
};

/// While it lives, the library's `git` children read a new file as the user's configuration.
class UserGitConfig {
 public:
  UserGitConfig();
  UserGitConfig(const UserGitConfig&) = delete;
  UserGitConfig& operator=(const UserGitConfig&) = delete;
  ~UserGitConfig();

  void add(const std::string& key, const std::string& value) const;

 private:
  test::TempDir dir_;
};

/// A fixture with a new bare repository.
struct WithLocalRepository : ::testing::Test {
  Repository& create(const fs::path& where) {
    node.repositories.create_if_absent(where, "main");
    return node.repositories.open(where);
  }

  test::TempDir dir;
  fs::path path = dir / "config.git";
  GitNode node;
  Repository& repository = create(path);
  Objects& objects = repository.objects();
};

/// The message of the error that `call` throws; fails the test unless that is a `Kind`.
template <class Kind>
std::string message_of(const std::function<void()>& call) {
  try {
    call();
    ADD_FAILURE() << "nothing was thrown";
  } catch (const Kind& error) {
    return error.what();
  }
  return {};
}

/// Keeps LeakSanitizer from counting what `call` allocates, where libgit2 1.5 is known to leak.
void despite_libgit2_leak(const std::function<void()>& call);

inline void PrintTo(const Oid& id, std::ostream* out) { *out << id.hex(); }

CommitDraft draft_on(const Oid& parent, std::vector<FileEdit> edits);
/// `count` files under `folder`, each with its own content.
std::vector<FileEdit> many_files(const std::string& folder, int count);
/// Commits on top of `parent` and moves `ref` there from it. Throws if the ref was elsewhere.
Oid advance(Repository& repository, const Oid& parent, std::vector<FileEdit> edits,
            const std::string& ref = main_ref);
/// The file's content, or "absent".
std::string content_at(Repository& repository, const Oid& commit, std::string_view path);
/// The refs under `prefix`, each formatted as "name id".
std::vector<std::string> listed(Repository& repository, const std::string& prefix);

/// The commit that the `git` program resolves a revision to, or the null id if there is none.
Oid rev_parse(const fs::path& repository, const std::string& revision);
/// Commits one file with the `git` program, and forces the ref there.
Oid commit_outside(const fs::path& repository, const Oid& parent, const std::string& path,
                   const std::string& content, const std::string& ref = main_ref);
/// What `git fsck --strict` finds wrong.
std::string fsck(const fs::path& repository);
fs::path loose_file(const fs::path& repository, const Oid& id);
std::vector<fs::path> files_under(const fs::path& folder, const std::string& extension);
/// Writes an executable shell script.
void write_script(const fs::path& file, const std::string& commands);
/// Overwrites a file in place, even if it is read-only.
void overwrite(const fs::path& file, std::string_view bytes);

}  // namespace tandem::detail
