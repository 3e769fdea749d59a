#include "tests/git/fixture.hpp"

#include <cstdlib>
#include <stdexcept>

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define TANDEM_LEAKS_ARE_WATCHED
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define TANDEM_LEAKS_ARE_WATCHED
#endif

#ifdef TANDEM_LEAKS_ARE_WATCHED
#include <sanitizer/lsan_interface.h>
#endif

namespace tandem::detail {

void despite_libgit2_leak(const std::function<void()>& call) {
#ifdef TANDEM_LEAKS_ARE_WATCHED
  const __lsan::ScopedDisabler unwatched;
#endif
  call();
}

// No other thread reads the environment while a fixture is made or destroyed.
// NOLINTBEGIN(concurrency-mt-unsafe)
UserGitConfig::UserGitConfig() { ::setenv("GIT_CONFIG_GLOBAL", (dir_ / "config").c_str(), 1); }
UserGitConfig::~UserGitConfig() { ::setenv("GIT_CONFIG_GLOBAL", "/dev/null", 1); }
// NOLINTEND(concurrency-mt-unsafe)

void UserGitConfig::add(const std::string& key, const std::string& value) const {
  test::git(dir_.path(), {"config", "--file", "config", "--add", key, value});
}

CommitDraft draft_on(const Oid& parent, std::vector<FileEdit> edits) {
  return {.parents = parent ? std::vector{parent} : std::vector<Oid>{},
          .edits = std::move(edits),
          .author = {"Ops", "ops@example.com"},
          .committer = {"Tandem", "tandem@example.com"},
          .time = TimePoint(std::chrono::seconds(1'700'000'000)),
          .message = "Change files"};
}

std::vector<FileEdit> many_files(const std::string& folder, int count) {
  std::vector<FileEdit> edits(static_cast<std::size_t>(count));
  for (auto& edit : edits) {
    edit.path = concat(folder, '/', --count);
    edit.content = "in " + edit.path;
  }
  return edits;
}

Oid advance(Repository& repository, const Oid& parent, std::vector<FileEdit> edits,
            const std::string& ref) {
  const auto commit = repository.objects().write(draft_on(parent, std::move(edits)));
  if (!repository.move(ref, parent, commit, patient)) throw std::runtime_error(ref + " had moved");
  return commit;
}

std::string content_at(Repository& repository, const Oid& commit, std::string_view path) {
  auto& objects = repository.objects();
  const auto found = find_path(objects, objects.commit(commit)->tree, path);
  return found ? objects.blob(found.id, std::size_t{1} << 30U).value() : "absent";
}

std::vector<std::string> listed(Repository& repository, const std::string& prefix) {
  std::vector<std::string> lines;
  for (const auto& ref : repository.list(prefix, patient))
    lines.push_back(concat(ref.name, ' ', ref.commit.hex()));
  return lines;
}

Oid rev_parse(const fs::path& repository, const std::string& revision) {
  const auto found = test::try_git(repository, {"rev-parse", "--verify", "--quiet", revision});
  return Oid::parse(found.out.substr(0, 40)).value_or(Oid{});
}

Oid commit_outside(const fs::path& repository, const Oid& parent, const std::string& path,
                   const std::string& content, const std::string& ref) {
  const auto script = concat(
      "commit ", ref, "\nmark :1\ncommitter Person <person@example.com> 1700000000 +0000\n",
      "data 4\nEdit\n", parent ? concat("from ", parent.hex(), '\n') : "", "M 100644 inline ", path,
      "\ndata ", content.size(), '\n', content, "\n\nget-mark :1\n");
  return Oid::parse(test::git_line(repository, {"fast-import", "--quiet", "--force"}, script))
      .value();
}

std::string fsck(const fs::path& repository) {
  const auto result = test::try_git(repository, {"fsck", "--strict", "--full", "--no-dangling"});
  std::string complaints = result.status == 0 ? "" : "failed: ";
  const auto output = result.out + result.err;
  for (const auto line : split(output, '\n'))
    if (!line.starts_with("notice:")) complaints += line;
  return complaints;
}

fs::path loose_file(const fs::path& repository, const Oid& id) {
  return repository / "objects" / id.hex().insert(2, "/");
}

std::vector<fs::path> files_under(const fs::path& folder, const std::string& extension) {
  std::vector<fs::path> files;
  for (const auto& entry : fs::recursive_directory_iterator(folder))
    if (entry.is_regular_file() && entry.path().extension() == extension) files.push_back(entry);
  return files;
}

void write_script(const fs::path& file, const std::string& commands) {
  test::write_file(file, concat("#!/bin/sh\n", commands, '\n'));
  fs::permissions(file, fs::perms::owner_all);
}

void overwrite(const fs::path& file, std::string_view bytes) {
  fs::permissions(file, fs::perms::owner_write, fs::perm_options::add);
  test::write_file(file, bytes);
}

}  // namespace tandem::detail
