#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tandem/testing.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

namespace git_projects {

using namespace tandem;
using ::testing::HasSubstr;
using ::testing::StartsWith;
using ::testing::ThrowsMessage;

struct Item {
  std::string id;
  int count = 0;
};
TANDEM_FIELDS(Item, id, count)

Schema item_schema() {
  Schema schema;
  schema.add<Item>("files").version_controlled();
  schema.add<Item>("rows");
  return schema;
}

class GitProjects : public ::testing::Test {
 protected:
  GitProjects() {
    storage.projects().create({"acme", "web"}, {.repository = repository, .folder = "./web//"});
  }
  std::string git(const std::vector<std::string>& arguments) {
    return test::git(repository, arguments);
  }
  void put(const Item& item, const UnitOptions& options = {}) {
    executor.run([&] { files.put(item); }, options);
  }

  tandem::testing::TemporaryStorage storage{item_schema()};
  std::filesystem::path repository = storage.folder() / "config.git";
  UnitOfWorkExecutor executor = storage.executor();
  DocumentStore<Item> files = storage.store<Item>("files");
  DocumentStore<Item> rows = storage.store<Item>("rows");
  ScopeGuard in_web = storage.scope().push({"acme", "web"});
};

TEST_F(GitProjects, CommitWithTheCallersMessageAndAuthor) {
  put({"a", 1});
  EXPECT_EQ(git({"log", "-1", "--format=%an: %s"}), "Tandem: Add web/files/a\n");
  EXPECT_EQ(git({"show", "main:web/files/a.json"}), "{\n  \"count\": 1\n}\n");
  put({"a", 2}, {.message = "$(date) --amend\n\nBody", .author = {"Ops", "ops@example.com"}});
  EXPECT_THAT(git({"log", "-1", "--format=%an %ae %B"}),
              StartsWith("Ops ops@example.com $(date) --amend\n\nBody\n\nTandem-Unit: "));
  EXPECT_THROW(put({"a", 3}, {.author = {"Ops\ncommitter x", "ops@example.com"}}), UsageError);
  EXPECT_THROW(put({"a", 3}, {.message = "\xff"}), UsageError);
}

TEST_F(GitProjects, RevertACommitWhoseUnitFailed) {
  put({"a", 1});
  const tandem::testing::Hook fault(storage, tandem::testing::Step::before_commit,
                                    [] { throw std::runtime_error("the original error"); });
  const auto work = [&] {
    files.get("a")->count = 2;
    rows.add({"r"});
  };
  EXPECT_THAT([&] { executor.run(work, {.message = "Raise a"}); },
              ThrowsMessage<std::runtime_error>("the original error"));
  EXPECT_EQ(git({"log", "-2", "--format=%s"}), "Revert \"Raise a\"\nRaise a\n");
  EXPECT_EQ(git({"diff", "main~2", "main"}), "");
  EXPECT_TRUE(executor.run([&] { return files.get("a")->count == 1 && !rows.find("r"); }));
  EXPECT_EQ(storage.repairs().size(), 1U);
}

TEST_F(GitProjects, OfOneRepositoryShareACommitButNoFolder) {
  const auto projects = storage.projects();
  EXPECT_EQ(projects.get({"acme", "web"}).settings.folder, "web");
  for (const auto* folder : {"", "web", "WEB", "web/inner"}) {
    EXPECT_THROW(projects.create({"acme", "x"}, {.repository = repository, .folder = folder}),
                 AlreadyExists);
  }
  EXPECT_THROW(projects.create({"acme", "x"}, {.repository = repository, .folder = "../x"}),
               UsageError);
  projects.create({"acme", "web2"}, {.repository = repository / ".", .folder = "web2"});
  auto unit = executor.begin();
  files.add({"a"});
  const auto pushed = storage.scope().push({"acme", "web2"});
  files.add({"A"});
  files.add({"a"});
  const auto receipt = unit.commit();
  ASSERT_EQ(receipt.commits.size(), 1U);
  EXPECT_EQ(receipt.commits[0].commit + "\n", git({"rev-parse", "main"}));
  EXPECT_THAT(
      git({"show", "--format=", "--name-only"}),
      ::testing::MatchesRegex("web/files/a.json\nweb2/files/A.json\nweb2/files/a~.*json\n"));
}

TEST_F(GitProjects, CannotNestFoldersHoweverTheyAreSpelled) {
  auto add = [&, number = 0](const std::string& folder) mutable {
    storage.projects().create({"many", std::to_string(++number)},
                              {.repository = repository, .folder = folder});
  };
  const auto deep = std::string(200, 'd') + '/' + std::string(200, 'e');
  for (const auto* folder : {"Teams/Shop/eu", "teams/shop-2", "teams/shop0", "CAF\u00C9/a", "set"})
    add(folder);
  add(deep);
  // U+017F is the long s, which folds to "s".
  for (const auto* folder : {"teams", "TEAMS/shop", "teams/shop/EU/north", "caf\u00E9",
                             "caf\u00E9/A/b", "\u017Fet/inner"}) {
    EXPECT_THROW(add(folder), AlreadyExists) << folder;
  }
  EXPECT_THROW(add(deep + "/f"), AlreadyExists);
  EXPECT_THROW(add(std::string(200, 'D')), AlreadyExists);
  EXPECT_NO_THROW(add("teams/shop/us"));
}

TEST_F(GitProjects, AreReadOnlyAtATagOrACommit) {
  put({"a", 1});
  git({"tag", "--annotate", "--message=one", "v1"});
  const auto commit = test::git_line(repository, {"rev-parse", "main"});
  put({"a", 2});
  for (const auto& ref :
       {std::string("v1"), std::string("refs/tags/v1"), commit, commit.substr(0, 9)}) {
    const auto pushed = storage.scope().push({"acme", "web", ref});
    EXPECT_THAT([&] { executor.run([&] { files.get("a")->count = 3; }); },
                ThrowsMessage<UsageError>(HasSubstr("read-only")));
    EXPECT_THROW(put({"b"}), UsageError);
    executor.run([&] { rows.put({ref, files.get("a")->count}); });
    EXPECT_EQ(executor.run([&] { return rows.get(ref)->count; }), 1);
  }
}

TEST_F(GitProjects, KeepFilesPerBranchAndOneRowForAll) {
  put({"a", 1});
  git({"branch", "feature/x"});
  executor.run([&] {
    const auto file = files.get("a");
    const auto row = rows.put({"r"});
    const auto pushed = storage.scope().push({"acme", "web", "feature/x"});
    EXPECT_EQ(rows.get("r"), row);
    EXPECT_NE(files.get("a"), file);
    files.get("a")->count = 5;
  });
  EXPECT_THAT(git({"show", "feature/x:web/files/a.json"}), HasSubstr("5"));
  EXPECT_THAT(git({"show", "main:web/files/a.json"}), HasSubstr("1"));
}

TEST_F(GitProjects, RefuseACheckedOutBranchAndAFolderThatIsNoRepository) {
  put({"a", 1});
  const test::Checkout clone(repository);
  storage.projects().create({"acme", "clone"}, {.repository = clone.path(), .folder = "web"});
  const auto pushed = storage.scope().push({"acme", "clone"});
  EXPECT_EQ(executor.run([&] { return files.get("a")->count; }), 1);
  EXPECT_THAT([&] { put({"a", 2}); }, ThrowsMessage<UsageError>(HasSubstr("work tree")));
  EXPECT_EQ(clone.git({"status", "--short"}), "");
  EXPECT_THROW(storage.projects().create({"acme", "x"}, {.repository = clone.path() / "web"}),
               UsageError);
  EXPECT_FALSE(storage.projects().find({"acme", "x"}));
}

}  // namespace git_projects
