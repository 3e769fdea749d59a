#include <cstdlib>
#include <list>

#include "tests/nodes/fixture.hpp"

namespace tandem::test {
namespace {

class Processes : public Cluster {
 protected:
  std::vector<std::string> command(const std::string& repository, int units) {
    const auto own = world.options();
    return {TANDEM_COUNTER_NODE, own.database, own.cache, repository, std::to_string(units)};
  }

  RunOptions with_token{
      .env = {{"GIT_USER", GitServer::username}, {"GIT_TOKEN", GitServer::password}}};
  std::string url = server.create("web");
};

TEST_F(Processes, FourThatStartTogetherLoseNoUnitAndNoOutsidePush) {
  const int units = std::getenv("TANDEM_SOAK") != nullptr ? 100 : 5;  // NOLINT(*-mt-unsafe)
  std::list<Process> nodes;
  for (int i = 0; i < 4; ++i) nodes.emplace_back(command(url, units), with_token).read_line();
  for (auto& each : nodes) each.write_line("start");

  const auto wait_for_a_unit_on_each = [&] {
    for (auto& each : nodes) ASSERT_EQ(each.read_line(std::chrono::minutes(5)), "raised");
  };
  ASSERT_NO_FATAL_FAILURE(wait_for_a_unit_on_each());
  const Checkout person(origin);
  person.git({"remote", "set-url", "--push", "origin", server.url_with_credentials("web")});
  std::vector<std::string> outside;
  for (int round = 1; round < units; ++round) {
    person.write("notes/" + std::to_string(round), "A note\n");
    person.git({"add", "notes"});
    person.git({"commit", "--quiet", "--message", "Add a note"});
    do {
      person.pull();
    } while (try_git(person.path(), {"push", "--quiet"}).status != 0);
    outside.push_back(git_line(person.path(), {"rev-parse", "HEAD"}));
    ASSERT_NO_FATAL_FAILURE(wait_for_a_unit_on_each());
  }
  for (auto& each : nodes) EXPECT_EQ(each.wait(), 0);

  const Node reader(options);
  EXPECT_EQ(reader.counts(), Counts(4 * units, 4 * units));
  EXPECT_EQ(count_on_server(), 4 * units);
  const auto history = git(origin, {"rev-list", "main"});
  for (const auto& commit : outside) EXPECT_THAT(history, HasSubstr(commit));
  EXPECT_EQ(std::ranges::count(git(origin, {"ls-tree", "main:notes"}), '\n'), units - 1);
  EXPECT_EQ(std::ranges::count(history, '\n'), 1 + 4 * units + (units - 1));
  on_server({"fsck", "--strict"});
}

TEST_F(Processes, APushThatLandsAfterItsNodeDiedIsNeverSeenAndTheNextWriterRevertsIt) {
  const Node node(options);
  node.projects().create(web, {.repository = url});
  node.raise();
  server.hold_next_push();
  Process doomed(command(url, 1), with_token);
  doomed.write_line("start");
  server.wait_until_push_is_held();
  doomed.kill();
  EXPECT_THAT(node.recover(), ::testing::IsEmpty());

  server.release_push();
  ASSERT_EQ(count_on_server(), 2);
  EXPECT_EQ(node.counts(), Counts(1, 1));
  node.raise();
  EXPECT_EQ(node.repairs().size(), 1U);
  EXPECT_EQ(node.counts(), Counts(2, 2));
  EXPECT_EQ(count_on_server(), 2);
}

TEST_F(Processes, TheCallbacksTokenIsInNoArgumentListAndNoHelperStoresIt) {
  const TempDir home;
  write_script(home / "bin/git", R"(echo "$@" >>"$HOME/arguments"; PATH=${PATH#*:} exec git "$@")");
  write_file(home / "config", "[credential]\nhelper = store\n");
  with_token.env["HOME"] = home.path();
  with_token.env["GIT_CONFIG_GLOBAL"] = home / "config";
  with_token.env["PATH"] = (home / "bin:").string() + std::getenv("PATH");  // NOLINT(*-mt-unsafe)
  ASSERT_EQ(run(command(url, 1), with_token).status, 0);
  EXPECT_THAT(read_file(home / "arguments"),
              AllOf(HasSubstr(" push "), Not(HasSubstr(GitServer::password))));
  EXPECT_FALSE(exists(home / ".git-credentials"));
}

TEST_F(Processes, WithoutACallbackTheUsersCredentialHelperIsAskedAndNeverATerminal) {
  EXPECT_THAT(run(command(url, 1)).err, HasSubstr("check the credentials"));

  const TempDir home;
  write_file(home / "config", "[credential]\nhelper = store\n");
  write_file(home / ".git-credentials", server.url_with_credentials("") + '\n');
  const auto result = run(command(url, 1),
                          {.env = {{"HOME", home.path()}, {"GIT_CONFIG_GLOBAL", home / "config"}}});
  EXPECT_EQ(result.err, "");
  EXPECT_EQ(count_on_server(), 1);
}

TEST_F(Processes, FileAndSshRemotesWorkAlike) {
  // A fake ssh, which runs locally the command that was meant for the host.
  const TempDir home;
  write_script(home / "ssh", R"(for last; do :; done; exec sh -c "git ${last#git-}")");
  int count = 0;
  for (const std::string start : {"file://", "ssh://git@127.0.0.1", "git@127.0.0.1:"}) {
    const auto result = run(
        {TANDEM_COUNTER_NODE, postgres.fresh_url(), options.cache, start + origin.string(), "1"},
        {.env = {{"GIT_SSH_COMMAND", home / "ssh"}}});
    EXPECT_EQ(result.err, "") << start;
    EXPECT_EQ(count_on_server(), ++count);
  }
}

}  // namespace
}  // namespace tandem::test
