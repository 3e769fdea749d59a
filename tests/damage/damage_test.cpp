// Truncates and flips bytes in each kind of file that Tandem reads from a repository or a cache.

#include <git2.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <iostream>
#include <random>
#include <regex>
#include <set>
#include <sstream>

#include "support/strings.hpp"
#include "tests/support/bank.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

namespace fs = std::filesystem;
using detail::concat;

/// What each of several calls gave: its result, or `refused`.
using Findings = std::map<std::string, std::string>;
constexpr std::string_view refused = "refused: ";

Findings look_at(const Bank& bank) {
  Findings findings;
  const auto note = [&](const std::string& name, const std::string& ref, const auto& call) {
    const auto scope = bank.storage.scope().push({"bank", "one", ref});
    try {
      findings[name] = bank.executor.run(call);
    } catch (const Unavailable& error) {
      findings[name] = concat(refused, error.what());
    } catch (const UsageError& error) {
      findings[name] = concat(refused, error.what());
    } catch (const Error& error) {
      findings[name] = concat("a misleading error: ", error.what());
    }
  };
  for (const auto* ref : {"main", "packed", "v1"}) {
    note(ref, ref, [&] {
      std::string all;
      for (const auto& each : bank.accounts.query())
        all += concat(each->id, ' ', each->balance, ' ', each->owner, '\n');
      return all;
    });
  }
  note("refs", "", [&] {
    std::string all;
    for (const auto& branch : bank.storage.branches().list()) all += branch.name + ' ';
    for (const auto& tag : bank.storage.branches().tags()) all += concat(tag.name, tag.commit);
    return all;
  });
  note("history", "", [&] { return concat(bank.accounts.history("0").size()); });
  note("write", "", [&] {
    bank.cards.put({concat("card-", std::random_device()())});
    return std::string("done");
  });
  return findings;
}

struct Harm {
  fs::path file;
  std::size_t offset = 0;
  /// The bits to flip in the byte at the offset. With none, the file is cut off there.
  unsigned bits = 0;
  /// Whether a node has read the file, and still runs.
  bool is_live = false;
  /// How many of the following bytes get all their bits set.
  std::size_t run = 0;

  void apply() const {
    auto bytes = read_file(file);
    bytes[offset] = static_cast<char>(static_cast<unsigned char>(bytes[offset]) ^ bits);
    bytes.replace(offset + 1, run, run, '\xFF');
    fs::permissions(file, fs::perms::owner_write, fs::perm_options::add);
    write_file(file, bits == 0 ? bytes.substr(0, offset) : bytes);
  }
};

enum class Reach { local, remote };

/// A repository with every kind of file, and a node's cache of it.
class Damage : public ::testing::Test {
 protected:
  void fill(Reach reach) {
    // libgit2 is slow to start, so it starts before the forks.
    git_libgit2_init();
    const auto location = concat(reach == Reach::remote ? "file://" : "", repository.native());
    git(folder.path(), {"init", "--quiet", "--bare", repository});
    std::vector<std::string> names(110);
    for (std::size_t i = 0; i < names.size(); ++i) names[i] = std::to_string(i);
    {
      const Bank bank(options);
      bank.create("one", location);
      bank.open_accounts("open", "one", names);
      bank.executor.run([&] { bank.account("one", "1")->owner = std::string(3000, 'x'); });
      bank.change_branch("+packed", "one");
      git(repository, {"tag", "--annotate", "--message", "First", "v1", "main"});
      add_history();
      git(repository, {"gc", "--quiet"});
      git(repository, {"multi-pack-index", "write"});
      bank.storage.recover();
    }
    fs::remove_all(options.cache);
    {
      const Bank bank(options);
      bank.pay({"loose", {{"one", "2", 1}}});
      expected = look_at(bank);
    }
    for (const auto& [name, finding] : expected)
      ASSERT_FALSE(finding.starts_with(refused)) << finding;
    fs::copy(folder.path(), pristine.path(), whole);
  }

  /// Enough commits for a node to keep its filters of them on the disk.
  void add_history() const {
    std::string script;
    for (int i = 0; i < 40; ++i) {
      script += concat("commit refs/heads/main\ncommitter A <a@example.com> 1 +0000\ndata 1\nx\n",
                       i == 0 ? "from refs/heads/main^0\n" : "", "M 644 inline one/accounts/",
                       i % 20, ".json\ndata <<.\n{\"balance\": ", i, "}\n.\n");
    }
    git(repository, {"fast-import", "--quiet"}, script);
  }

  [[nodiscard]] std::vector<fs::path> files(const std::string& pattern) const {
    std::vector<fs::path> found;
    const std::regex wanted(pattern);
    for (const auto& entry : fs::recursive_directory_iterator(pristine.path())) {
      const auto name = entry.path().lexically_relative(pristine.path());
      if (entry.is_regular_file() && std::regex_match(name.native(), wanted))
        found.push_back(folder / name);
    }
    std::ranges::sort(found);
    return found;
  }

  /// Harms files of each kind, which a pattern gives, in seeded ways.
  void sweep(const std::vector<std::string>& kinds) {
    std::mt19937 random(1);
    for (const auto& kind : kinds) {
      const auto found = files(kind);
      ASSERT_FALSE(found.empty()) << kind;
      for (unsigned i = 0; i < (soaking() ? 120 : 4); ++i) {
        const auto& file = found[random() % found.size()];
        const auto size = file_size(pristine / file.lexically_relative(folder.path()));
        const auto bits = i % 2 == 0 ? 0 : 1U << (random() % 8);
        expect_no_harm({file, i == 0 ? 0 : random() % size, bits, i % 4 >= 2});
      }
    }
    std::cout << cases << " damaged files\n";
  }

  /// Flips the bits that give the kind and the size of some objects in a pack.
  void sweep_headers(const std::string& indexes) {
    std::set<std::string> ids;
    for (const auto* name : {"v1", "v1^{commit}", "v1:one/accounts/1.json"})
      ids.insert(git_line(repository, {"rev-parse", name}));
    for (const auto& index : files(indexes)) {
      const auto pack = fs::path(index).replace_extension(".pack");
      const auto bytes = read_file(pack);
      std::istringstream entries(git(repository, {"show-index"}, read_file(index)));
      std::size_t offset = 0;
      for (std::string id, checksum; entries >> offset >> id >> checksum;) {
        if (ids.erase(id) == 0) continue;
        expect_no_harm({pack, offset, 0x20});
        while ((bytes[offset] & 0x80) != 0) ++offset;
        expect_no_harm({pack, offset, 0x80});
        // A size of terabytes.
        expect_no_harm({.file = pack, .offset = offset, .bits = 0x80, .run = 5});
      }
    }
    EXPECT_LE(ids.size(), 1U) << "only the tag may be loose";
  }

  /// Flips bits in the header of each loose object. Tandem leaves small ones uncompressed, so their
  /// kind and size come in plain text after seven bytes of zlib's.
  void sweep_loose_headers(const std::string& objects) {
    const auto found = files(objects);
    for (std::size_t i = 0; i < found.size(); ++i) {
      for (std::size_t offset = soaking() ? 0 : 9; offset < (soaking() ? 18 : 10); ++offset)
        expect_no_harm({found[i], offset, 2, (i + offset) % 2 == 0});
    }
  }

  /// The node runs in a child process, so that a crash or a hang fails only this case.
  void expect_no_harm(const Harm& harm) {
    if (HasFailure()) return;
    ++cases;
    for (const auto& entry : fs::directory_iterator(folder.path())) fs::remove_all(entry);
    fs::copy(pristine.path(), folder.path(), whole);
    EXPECT_EXIT(suffer(harm), ::testing::ExitedWithCode(0), "")
        << harm.file << " at " << harm.offset << ", bits " << harm.bits << ", live "
        << harm.is_live;
  }

  [[noreturn]] void suffer(const Harm& harm) const {
    ::alarm(120);
    auto forgetful = options;
    forgetful.memory_budget = 0;
    std::optional<Bank> bank;
    if (harm.is_live) compare(look_at(bank.emplace(forgetful)), Errors::forbidden);
    const auto original = read_file(harm.file);
    harm.apply();
    const bool is_cache = harm.file.native().starts_with(options.cache.native());
    const bool may_differ = looks_deliberate(harm, original);
    if (!bank) bank.emplace(options);
    const auto findings = look_at(*bank);
    if (!may_differ) compare(findings, is_cache ? Errors::forbidden : Errors::allowed);
    if (!is_cache && !may_differ) {
      // Nothing wrong may have been stored meanwhile.
      write_file(harm.file, original);
      // A node reads a repository's settings once.
      if (harm.file.filename() == "config") bank.emplace(options);
      compare(look_at(*bank), Errors::forbidden);
    }
    std::_Exit(0);
  }

  /// packed-refs has no checksum. One that is still well formed, with a name changed or whole lines
  /// gone, is just what renaming or deleting refs would leave.
  [[nodiscard]] bool looks_deliberate(const Harm& harm, const std::string& original) const {
    if (harm.file.filename() != "packed-refs" || harm.offset == 0) return false;
    if (harm.bits == 0) return original[harm.offset - 1] == '\n';
    const auto line = original.rfind('\n', harm.offset) + 1;
    if (line == 0 || harm.offset < line + 46) return false;
    const auto name = read_file(harm.file).substr(line + 41, original.find('\n', line) - line - 41);
    return name.find('\0') == std::string::npos &&
           try_git(repository, {"check-ref-format", name}).status == 0;
  }

  enum class Errors { allowed, forbidden };

  void compare(const Findings& findings, Errors errors) const {
    for (const auto& [name, finding] : findings) {
      if (finding == expected.at(name)) continue;
      if (errors == Errors::allowed && finding.starts_with(refused)) continue;
      std::cerr << name << " gave " << finding.substr(0, 400) << '\n';
      std::_Exit(1);
    }
  }

  static constexpr auto whole = fs::copy_options::recursive | fs::copy_options::copy_symlinks;
  TempDir folder;
  TempDir pristine;
  fs::path repository = folder / "one.git";
  StorageOptions options{.database = "sqlite:" + (folder / "app.db").string(),
                         .cache = folder / "cache",
                         .upkeep = Upkeep::manual};
  Findings expected;
  int cases = 0;
};

TEST_F(Damage, InARepositoryGivesTheRightValueOrAnErrorUntilTheFileIsRestored) {
  ASSERT_NO_FATAL_FAILURE(fill(Reach::local));
  sweep_headers("one.git/.*idx");
  sweep_loose_headers("one.git/objects/../.*");
  sweep({"one.git/HEAD", "one.git/config", "one.git/packed-refs", "one.git/refs/heads/main",
         "one.git/objects/../.*", "one.git/.*[.]pack", "one.git/.*[.]idx",
         "one.git/.*/(multi-pack-index|commit-graph)", "cache/.*[.]index",
         "cache/indexes/[^.]*[.][^i].*"});
}

TEST_F(Damage, InTheCloneOfARemoteGivesTheRightValue) {
  ASSERT_NO_FATAL_FAILURE(fill(Reach::remote));
  sweep_headers("cache/.*idx");
  sweep_loose_headers("cache/.*/objects/../.*");
  sweep({"cache/.*/(HEAD|config)", "cache/.*/refs/tags/.*", "cache/.*/objects/../.*",
         "cache/.*[.]pack", "cache/.*[.]idx"});
}

}  // namespace
}  // namespace tandem::test
