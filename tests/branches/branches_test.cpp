#include "tests/branches/fixture.hpp"

namespace tandem::test {
namespace {

class Branching : public ProjectTest {
 protected:
  Strings names() {
    Strings all;
    for (const auto& branch : branches.list()) all.push_back(branch.name);
    return all;
  }
};
INSTANTIATE_TEST_SUITE_P(In, Branching, ::testing::Values(local_git, remote_git),
                         ::testing::PrintToStringParamName());

using BranchRules = Branching;
INSTANTIATE_TEST_SUITE_P(In, BranchRules, ::testing::ValuesIn(local_unless_soaking()),
                         ::testing::PrintToStringParamName());

TEST_P(Branching, CreatesListsAndDeletesBranches) {
  const auto first = tip("main");
  on("main", [&] { services.get("api")->replicas = 2; });
  git_says({"tag", "--annotate", "--message", "One", "v1", first});
  branches.create("topic/new");
  branches.create("old", "v1");
  git_says({"branch", "by-hand", first});

  EXPECT_THAT(branches.list(),
              ElementsAre(NamedCommit{"by-hand", first}, NamedCommit{"main", tip("main")},
                          NamedCommit{"old", first}, NamedCommit{"topic/new", tip("main")}));
  EXPECT_THAT(branches.tags(), ElementsAre(NamedCommit{"v1", first}));
  EXPECT_THROW(branches.create("by-hand"), AlreadyExists);

  branches.remove("old");
  branches.remove("by-hand");
  EXPECT_THAT(names(), ElementsAre("main", "topic/new"));
  EXPECT_EQ(git_says({"branch", "--list", "old", "by-hand"}), "");
  EXPECT_EQ(missing_in([&] { service("old"); }), Missing::ref);
  EXPECT_EQ(missing_in([&] { branches.remove("old"); }), Missing::ref);
  branches.create("old");
  EXPECT_EQ(service("old")->replicas, 2);
}

TEST_P(BranchRules, RefusesNamesThatGitCannotHold) {
  for (const auto* name : {"", "a b", "a..b", "--force", "HEAD", "refs/tags/x", "x.lock"}) {
    EXPECT_THROW(branches.create(name), UsageError) << name;
  }
  EXPECT_THROW((void)branches.diff("main", "main^{tree}"), UsageError);
  branches.create("topic/one");
  EXPECT_THROW(branches.create("topic"), Rejected);
  EXPECT_THROW(branches.create("main/below"), Rejected);
  EXPECT_THAT(names(), ElementsAre("main", "topic/one"));
}

TEST_P(Branching, ANewBranchExistsOnlyIfItsUnitCommits) {
  const auto propose = [&] {
    branches.create("proposal");
    EXPECT_THAT(names(), ElementsAre("main", "proposal"));
    const auto pushed = scope.push({"acme", "web", "proposal"});
    services.get("api")->replicas = 3;
    notes.add({.id = "why"});
  };
  EXPECT_THROW(executor.run([&] {
    propose();
    services.get("absent")->replicas = 1;
  }),
               NotFound);
  abandon(propose);
  EXPECT_EQ(git_says({"branch", "--list", "proposal"}), "");

  executor.run(propose);
  EXPECT_EQ(service("proposal")->replicas, 3);
  EXPECT_EQ(service("main")->replicas, 0);
  EXPECT_EQ(tip("proposal^"), tip("main"));
}

TEST_P(BranchRules, TheListLeavesOutWhatIsNotYetCommitted) {
  branches.create("doomed");
  const auto before = branches.list();
  const Storage other(schema(), options());
  const auto pushed = other.scope().push({"acme", "web"});
  const testing::Hook look(storage, Step::before_commit,
                           [&] { EXPECT_EQ(other.branches().list(), before); });
  executor.run([&] {
    branches.create("new");
    branches.remove("doomed");
    services.get("api")->replicas = 1;
  });
  EXPECT_THAT(names(), ElementsAre("main", "new"));
}

TEST_P(BranchRules, AFailedUnitPutsBackTheBranchItDeleted) {
  branches.create("kept");
  abandon([&] { branches.remove("kept"); });
  EXPECT_EQ(tip("kept"), tip("main"));
}

TEST_P(BranchRules, AProtectedBranchTakesOnlyMerges) {
  protect("release/*");
  branches.create("release/1");
  branches.create("fix");
  EXPECT_THROW(on("release/1", [&] { services.get("api")->replicas = 1; }), Rejected);
  EXPECT_THROW(on("release/1", [&] { services.remove("api"); }), Rejected);
  EXPECT_THROW(on("release/1", [&] { (void)branches.revert(tip("main")); }), Rejected);
  EXPECT_THROW(branches.remove("release/1"), Rejected);
  EXPECT_THROW(branches.remove("main"), Rejected);
  EXPECT_EQ(tip("release/1"), tip("main"));

  on("fix", [&] { services.get("api")->replicas = 1; });
  on("release/1", [&] { EXPECT_TRUE(branches.merge("fix")); });
  EXPECT_EQ(service("release/1")->replicas, 1);
}

TEST_P(BranchRules, TheSignerSignsEveryCommit) {
  // Git hands a verifier the bytes that it takes the signature to cover, on standard input.
  const auto verifier = world.folder() / "verify";
  write_file(
      verifier,
      "#!/bin/sh\nfor a; do [ -f \"$a\" ] && s=$a; done\n"
      "grep -q \"$(git hash-object --stdin)\" \"$s\" && printf '\\n[GNUPG:] GOODSIG 1 Test\\n'\n");
  std::filesystem::permissions(verifier, std::filesystem::perms::owner_all);
  auto signing = options();
  signing.signer = [&](std::string_view commit) {
    return "-----BEGIN PGP SIGNATURE-----\n\n" +
           git(world.folder(), {"hash-object", "--stdin"}, std::string(commit)) +
           "-----END PGP SIGNATURE-----\n";
  };
  const Storage signer(schema(), signing);
  const auto pushed = signer.scope().push({"acme", "web"});
  branches.create("topic");
  on("topic", [&] { services.add({.id = "web"}); });
  signer.executor().run([&] { signer.store<Service>().get("api")->replicas = 1; });
  EXPECT_TRUE(signer.branches().merge("topic"));
  EXPECT_TRUE(signer.branches().revert(tip("main")));

  const auto verified = [&](const std::string& ref) {
    return try_git(world.repository("web"),
                   {"-c", "gpg.program=" + verifier.string(), "verify-commit", ref})
               .status == 0;
  };
  for (const auto* ref : {"main", "main~1", "main~2"}) EXPECT_TRUE(verified(ref)) << ref;
  EXPECT_FALSE(verified("topic"));
}

TEST_P(BranchRules, TellsAMissingBranchFromOneThatLacksTheProject) {
  branches.create("bare");
  by_hand("bare", [&](const Checkout& person) {
    person.git({"rm", "-r", "--quiet", "."});
    person.write("README", "Nothing here\n");
  });
  storage.projects().refresh({"acme", "web", "bare"});
  EXPECT_EQ(missing_in([&] { service("bare"); }), Missing::project_on_ref);
  EXPECT_EQ(missing_in([&] { on("bare", [&] { (void)branches.pin(); }); }),
            Missing::project_on_ref);
  EXPECT_EQ(missing_in([&] { service("typo"); }), Missing::ref);
  EXPECT_EQ(missing_in([&] { (void)branches.merge("typo"); }), Missing::ref);
  EXPECT_EQ(missing_in([&] { branches.create("new", "typo"); }), Missing::ref);
}

TEST_P(BranchRules, NeedsAGitProjectInScope) {
  storage.projects().create({"acme", "billing"});
  for (const auto* project : {"billing", ""}) {
    const auto pushed = scope.push({"acme", project});
    EXPECT_THROW((void)branches.list(), UsageError);
    EXPECT_THROW(branches.create("topic"), UsageError);
  }
}

TEST_P(BranchRules, CanBeTiedToAUnit) {
  auto unit = executor.begin_detached();
  Branches(unit).create("topic");
  EXPECT_THAT(names(), ElementsAre("main"));
  unit.commit();
  EXPECT_THAT(names(), ElementsAre("main", "topic"));
}

TEST_P(BranchRules, DiffsByDocumentAndField) {
  on("main", [&] {
    for (const auto* id : {"broken", "gone", "restyled"}) services.add({.id = id});
  });
  branches.create("topic");
  on("topic", [&] {
    services.get("api")->quota.cpu = 4;
    services.get("api")->ports["a/b"] = 80;
    services.remove("gone");
    routes.add({.id = "home", .service = "api"});
  });
  by_hand("topic", [&](const Checkout& person) {
    person.write(service_file("restyled"), "// All defaults\n{}");
    person.write(service_file("broken"), R"({"replicas": "many"})");
    person.write("README", "No document\n");
  });

  Strings lines;
  for (const auto& diff : branches.diff("main", "topic")) {
    lines.push_back(diff.collection + " " + diff.id + " " + "+~-"[static_cast<int>(diff.kind)]);
    if (!diff.unreadable.empty()) {
      EXPECT_THAT(diff.unreadable, HasSubstr("broken.json:1:14"));
      lines.emplace_back("unreadable");
    }
    for (const auto& [field, before, after] : diff.fields) {
      lines.push_back(field + " " +
                      (!before               ? "none"
                       : before->is_object() ? "object"
                                             : before->dump()) +
                      " " + (after ? after->dump() : "none"));
    }
  }
  EXPECT_THAT(lines, ElementsAre("routes home +", R"( none {"service":"api"})", "services api ~",
                                 "/quota/cpu 1 4", "/ports/a~1b none 80", "services broken ~",
                                 "unreadable", "services gone -", " object none"));
  EXPECT_THAT(branches.diff("topic", "topic"), IsEmpty());
  EXPECT_EQ(branches.merge_base("main", "topic"), tip("main"));
}

TEST_P(Branching, APinOutlivesItsBranchAndItsFolder) {
  branches.create("topic");
  on("topic", [&] { services.get("api")->replicas = 7; });
  on("topic", [&] { notes.add({.id = "release", .text = branches.pin()}); });
  on("topic", [&] { EXPECT_EQ(branches.pin(), notes.get("release")->text); });
  EXPECT_THROW(on("topic",
                  [&] {
                    services.get("api")->replicas = 8;
                    (void)branches.pin();
                  }),
               UsageError);

  branches.remove("topic");
  auto moved = world.settings("web");
  moved.folder = "elsewhere";
  by_hand("main", [&](const Checkout& person) {
    std::filesystem::create_directory(person.path() / "elsewhere");
    person.git(
        {"mv", world.file("web", ".tandem.json"), world.file("web", "services"), "elsewhere"});
  });
  storage.projects().change({"acme", "web"}, moved);
  git_says({"gc", "--quiet", "--prune=now"});

  const Storage node(schema(), options());
  const auto pushed = node.scope().push({"acme", "web"});
  node.executor().run([&] {
    const auto pinned = node.scope().push({"acme", "web", node.store<Note>().get("release")->text});
    EXPECT_EQ(node.store<Service>().get("api")->replicas, 7);
    EXPECT_THROW(node.store<Service>().remove("api"), UsageError);
  });
  executor.run([&] { EXPECT_EQ(services.history("api").at(0).message, "Add the API"); });
}

TEST_P(Branching, APinOpensNoOtherProjectsFolder) {
  auto settings = world.settings("web");
  settings.folder = "moved";
  storage.projects().convert({"acme", "web"}, settings);
  settings.folder = "neighbour";
  storage.projects().create({"acme", "neighbour"}, settings);
  const auto pin = branches.pin();
  on(pin, [&] { EXPECT_TRUE(services.find("api")); });
  const auto pushed = storage.scope().push({"acme", "neighbour", pin});
  EXPECT_THROW(executor.run([&] { return services.find("api"); }), NotFound);
}

}  // namespace
}  // namespace tandem::test
