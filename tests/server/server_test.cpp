#include <gmock/gmock.h>

#include <csignal>
#include <cstdlib>
#include <list>
#include <map>
#include <set>
#include <sstream>

#include "tests/server/fixture.hpp"

namespace tandem::test {
namespace {

class ServerOn : public Server, public ::testing::WithParamInterface<Sql> {
 protected:
  ServerOn() : Server(GetParam()) {}

  /// Sends concurrent writes with wrk, and returns how many responses had each status. Checks that
  /// the store matches the writes that succeeded.
  std::map<int, int> load(int writes) {
    make_canary();
    // wrk's duration is only a deadline: wrk is interrupted as soon as every write has been
    // answered.
    const auto duration = std::to_string(120 + writes / 8) + "s";
    Process wrk({"wrk", "--threads", "1", "--connections", "32", "--duration", duration,
                 "--timeout", "5m", "--script",
                 std::string(TANDEM_SOURCE_DIR) + "/tests/server/mixed.lua", url,
                 std::to_string(writes)});
    std::map<int, int> statuses;
    std::set<std::string> created;
    std::string output;
    while (const auto line = wrk.read_line(std::chrono::minutes(10))) {
      if (line == "answered") wrk.signal(SIGINT);
      if (!line->starts_with("status ")) {
        output += *line + '\n';
        continue;
      }
      const int status = std::stoi(line->substr(7));
      ++statuses[status];
      EXPECT_THAT(status, ::testing::AnyOf(200, 201, 409, 503));
      if (status == 201) created.insert(line->substr(line->rfind('/') + 1));
      EXPECT_TRUE(status != 503 || line == "status 503 1") << "no Retry-After";
    }
    EXPECT_THAT(output, AllOf(HasSubstr("answered\n"), HasSubstr("socket errors 0\n")));
    for (const auto& [status, count] : statuses) RecordProperty(std::to_string(status), count);

    // Kill and restart the server: every write that it acknowledged must survive.
    process->kill();
    start();
    const auto in_git = ids(web + "/deployments?limit=1000");
    const auto in_sql = ids(billing + "/deployments?limit=1000");
    std::set<std::string> stored(in_git.begin(), in_git.end());
    stored.insert(in_sql.begin(), in_sql.end());
    EXPECT_EQ(stored, created);
    EXPECT_EQ(stored.size(), statuses[201]);
    EXPECT_EQ(int(file("main", "restart")["runs"]) + int(file("main", "vacuum")["runs"]) +
                  int(file("feature/canary", "restart")["runs"]),
              in_git.size());
    EXPECT_EQ(get(billing + "/runbooks/restart").body["runs"], in_sql.size());
    return statuses;
  }
};
INSTANTIATE_TEST_SUITE_P(Databases, ServerOn, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(ServerOn, CreatesReplacesPatchesAndDeletesInGitAndInTheDatabase) {
  for (const auto& project : {web, billing}) {
    SCOPED_TRACE(project);
    const auto made =
        send("POST", project + "/runbooks", R"({"id": "db/é ?", "name": "Fail over"})");
    const auto path = project + "/runbooks/db%2F%C3%A9%20%3F";
    ASSERT_EQ(made.status, 201);
    EXPECT_EQ(made.headers.at("Location"), path);
    EXPECT_EQ(get(path).body, made.body);
    EXPECT_EQ(get(path).headers.at("ETag"), made.headers.at("ETag"));
    EXPECT_THAT(send("POST", project + "/runbooks", made.body.dump()), IsProblem(409, "exists"));

    EXPECT_EQ(send("PUT", path, R"({"name": "Promote", "owner": "dba", "priority": 2})").status,
              200);
    const auto patched = send("PATCH", path, R"({"owner": null, "steps": [{"script": "go.sh"}]})");
    EXPECT_EQ(patched.body["name"], "Promote");
    EXPECT_EQ(patched.body.value("owner", Json()), nullptr);
    EXPECT_EQ(patched.body["steps"][0]["timeout"], 60);
    EXPECT_EQ(get(path).body, patched.body);

    EXPECT_EQ(call("DELETE", path).status, 204);
    EXPECT_THAT(get(path), IsProblem(404, "does not exist"));
    EXPECT_THAT(call("DELETE", path), IsProblem(404, "does not exist"));
    EXPECT_EQ(send("PUT", path, R"({"name": "Again"})").status, 201);
    const auto unnamed = send("POST", project + "/deployments", R"({"state": "running"})");
    EXPECT_EQ(get(unnamed.headers.at("Location")).body["state"], "running");
  }
}

TEST_P(ServerOn, FiltersSortsAndPages) {
  for (const auto& project : {web, billing}) {
    SCOPED_TRACE(project);
    const auto list = project + "/runbooks?limit=1&";
    EXPECT_THAT(ids(list + "sort=runs,-priority"), ElementsAre("rotate-keys", "restart", "vacuum"));
    EXPECT_THAT(ids(list + "priority:gte=3&priority:lt=5"), ElementsAre("restart"));
    EXPECT_THAT(ids(list + "priority:gt=1&priority:lte=5&owner:ne=ops"),
                ElementsAre("rotate-keys"));
    EXPECT_THAT(ids(list + "name:prefix=Re&name:contains=disk+space"), ElementsAre("vacuum"));
    EXPECT_THAT(ids(list + "owner=%27%20OR%201=1--"), ElementsAre());
  }
}

TEST_P(ServerOn, OfRacingWritersWithOneETagExactlyOneWins) {
  for (const auto& project : {web, billing}) {
    const auto path = project + "/runbooks/restart";
    const auto tag = get(path).headers.at("ETag");
    std::list<Process> racers;
    for (int i = 0; i < 6; ++i) {
      auto command = curl(path + "/start");
      command.insert(command.end(),
                     {"-XPOST", "-HIf-Match: " + tag, "-o/dev/null", "-w%{http_code}\n"});
      racers.emplace_back(command);
    }
    std::map<std::string, int> statuses;
    for (auto& racer : racers) ++statuses[racer.read_line().value()];
    EXPECT_EQ(statuses, (std::map<std::string, int>{{"201", 1}, {"412", 5}}));
    EXPECT_EQ(ids(project + "/deployments?run=1").size(), 1U);
  }
}

TEST_P(ServerOn, StreamsTheChangesOfOneBranchAndEndsTheStreamWhenItStops) {
  make_canary();
  Process stream(curl(canary + "/events?collection=runbooks"));
  EXPECT_EQ(stream.read_line(), "event: baseline");
  EXPECT_EQ(next_data(stream), "{}");
  call("DELETE", web + "/runbooks/vacuum");
  call("POST", canary + "/runbooks/restart/start");
  EXPECT_EQ(next_data(stream), R"({"collection":"runbooks","id":"restart","kind":"modified"})");
  call("DELETE", canary + "/runbooks/restart");
  EXPECT_EQ(next_data(stream), R"({"collection":"runbooks","id":"restart","kind":"removed"})");
  process->signal(SIGTERM);
  EXPECT_EQ(process->wait(), 0);
}

TEST_P(ServerOn, UnderLoadTheCountersEqualTheSuccessfulResponses) {
  auto statuses = load(std::getenv("TANDEM_SOAK") != nullptr ? 4000 : 200);  // NOLINT(*-mt-unsafe)
  EXPECT_GT(statuses[200], 0);
  EXPECT_GT(statuses[201], 0);
}

TEST_P(ServerOn, OverloadIsRefusedAndCountsForNothing) {
  start({"--limit", "4"});
  EXPECT_GT(load(400)[503], 0);
}

TEST_F(Server, AnswersTheNextRequestOnAConnectionAfterAPostWithNoBody) {
  auto command = curl(web + "/runbooks/restart/start");
  command.insert(command.end(),
                 {command.back(), "--max-time", "60", "-XPOST", "-o/dev/null", "-o/dev/null",
                  "-w%{http_code} after %{num_connects} connections\n"});
  EXPECT_EQ(run(command).out, "201 after 1 connections\n201 after 0 connections\n");
}

TEST_F(Server, HonoursIfMatchAndIfNoneMatch) {
  const auto path = web + "/runbooks/restart";
  const auto tag = get(path).headers.at("ETag");
  const auto cached = call("GET", path, {"If-None-Match: \"other\", W/" + tag});
  EXPECT_EQ(cached.status, 304);
  EXPECT_EQ(cached.headers.at("ETag"), tag);
  EXPECT_EQ(send("PATCH", path, R"({"priority": 3})").headers.at("ETag"), tag);
  EXPECT_EQ(send("PATCH", path, "{}", {"If-Match: W/" + tag}).status, 412);
  EXPECT_EQ(send("PATCH", path, R"({"priority": 4})", {"If-Match: " + tag}).status, 200);
  EXPECT_EQ(call("GET", path, {"If-None-Match: " + tag}).status, 200);

  const std::string body = R"({"name": "Overwritten"})";
  for (const auto* method : {"PUT", "PATCH", "DELETE"}) {
    EXPECT_THAT(send(method, path, body, {"If-Match: " + tag}), IsProblem(412, "If-Match"));
  }
  EXPECT_THAT(send("PUT", path, body, {"If-None-Match: *"}), IsProblem(412, "exists"));
  EXPECT_EQ(send("PUT", path + "2", body, {"If-Match: *"}).status, 412);
  EXPECT_EQ(send("PUT", path + "2", body, {"If-None-Match: *"}).status, 201);
  EXPECT_EQ(file("main", "restart")["name"], "Restart the service");
}

TEST_F(Server, StartsARunbookOnABranchWithASlashInGitAndTheDatabaseTogether) {
  EXPECT_THAT(get(canary + "/runbooks"), IsProblem(404, "feature/canary"));
  make_canary();
  const auto started = call("POST", canary + "/runbooks/restart/start");
  ASSERT_EQ(started.status, 201);
  EXPECT_EQ(get(started.headers.at("Location")).body["runbook"], "restart");
  EXPECT_EQ(file("feature/canary", "restart")["runs"], 1);
  EXPECT_EQ(file("main", "restart")["runs"], 0);

  git(repository, {"tag", "v1", "feature/canary"});
  EXPECT_EQ(get(web + "/refs/v1/runbooks/restart").body["runs"], 1);
  EXPECT_THAT(call("POST", web + "/refs/v1/runbooks/restart/start"), IsProblem(400, "read-only"));
  EXPECT_EQ(ids(web + "/deployments?runbook=restart").size(), 1U);
}

TEST_F(Server, AppendsAStepThatItDecodesStrictly) {
  const auto steps = web + "/runbooks/restart/steps";
  EXPECT_THAT(send("POST", steps, R"({"timeout": 1.5})"), IsProblem(422, "timeout"));
  const auto added = send("POST", steps, R"({"script": "check.sh"})");
  EXPECT_EQ(added.body["id"], "restart");
  EXPECT_EQ(added.body["steps"].back()["timeout"], 60);
  EXPECT_EQ(file("main", "restart")["steps"].back()["script"], "check.sh");
}

TEST_F(Server, AnswersBadRequestsWithProblemsAndChangesNothing) {
  const auto head = git(repository, {"rev-parse", "main"});
  const auto list = web + "/runbooks";
  const auto path = list + "/restart";
  EXPECT_THAT(get("/"), IsProblem(404, "/spaces/SPACE"));
  EXPECT_THAT(get(web + "/refs/feature/canary/runbooks"), IsProblem(404, "%2F"));
  EXPECT_THAT(get("/spaces/acme/projects/wbe/runbooks"), IsProblem(404, "acme/wbe"));
  EXPECT_THAT(get("/spaces/acme/projects/wbe/events"), IsProblem(404, "acme/wbe"));
  EXPECT_THAT(get(web + "/refs/..%2F..%2FHEAD/runbooks"), IsProblem(400, "cannot name"));
  EXPECT_THAT(get(list + "/%FF%00"), IsProblem(404, "does not exist"));
  EXPECT_THAT(get(list + "/%4"), IsProblem(400, "hexadecimal"));
  EXPECT_THAT(get(list + "?prority=1"), IsProblem(400, "prority"));
  EXPECT_THAT(get(list + "?priority=high"), IsProblem(400, "high"));
  EXPECT_THAT(get(list + "?priority:near=1"), IsProblem(400, "near"));
  EXPECT_THAT(get(list + "?limit=0"), IsProblem(400, "limit"));
  EXPECT_THAT(get(list + "?cursor=nonsense"), IsProblem(400, "cursor"));
  EXPECT_THAT(get(list + '/' + std::string(9000, 'a')), IsProblem(414, ""));
  EXPECT_EQ(call("DELETE", list).headers.at("Allow"), "HEAD, GET, POST");
  EXPECT_THAT(call("PUT", path, {}, "{}"), IsProblem(415, "application/json"));
  EXPECT_THAT(send("PUT", path, "{"), IsProblem(400, "not JSON"));
  EXPECT_THAT(send("PUT", path, "[]"), IsProblem(422, "object"));
  EXPECT_THAT(send("PUT", path, "{}"), IsProblem(422, "a runbook has a name"));
  EXPECT_EQ(
      send("PUT", path, "{}").body["violations"].dump(),
      R"([{"collection":"runbooks","fields":["name"],"id":"restart","rule":"a runbook has a name"}])");
  EXPECT_THAT(send("POST", list, R"({"id": 7})"), IsProblem(422, "id"));
  EXPECT_THAT(send("PATCH", path, R"({"id": "other"})"), IsProblem(422, "differs"));
  EXPECT_THAT(send("PATCH", path, R"({"priority": "high"})"), IsProblem(422, "priority"));
  EXPECT_THAT(send("PATCH", path, R"({"$version": 9})"), IsProblem(422, "reserved"));
  EXPECT_THAT(send("PATCH", path, std::string(200000, '[')), IsProblem(422, "nested"));
  EXPECT_THAT(send("PUT", path, std::string(2 << 20, ' '), {"Transfer-Encoding: chunked"}),
              IsProblem(413, "1 MiB"));
  EXPECT_EQ(call("GET", path, {"Range: bytes=0-3"}).body, get(path).body);
  EXPECT_EQ(git(repository, {"rev-parse", "main"}), head);
}

TEST_F(Server, AFileThatAPersonBrokeIsTheServersFaultAndAPutMendsIt) {
  const Checkout person(repository);
  person.write("web/runbooks/restart.json", R"({"priority": "high"})");
  person.push();
  EXPECT_THAT(get(web + "/runbooks/restart"), IsProblem(500, "log"));
  EXPECT_EQ(send("PUT", web + "/runbooks/restart", R"({"name": "Mended"})").status, 200);
  EXPECT_EQ(file("main", "restart")["name"], "Mended");
}

TEST_F(Server, SaysToRetryWhileTheDatabaseIsLockedOrTheStreamsAreTaken) {
  start({"--limit", "2", "--timeout", "500"});
  Process holder({"sqlite3", "-cmd", ".timeout 60000", world.folder() / "app.db"});
  holder.write_line("BEGIN IMMEDIATE; SELECT 'locked';");
  ASSERT_EQ(holder.read_line(), "locked");
  const auto refused = call("POST", web + "/runbooks/restart/start");
  EXPECT_THAT(refused, IsProblem(503, "nothing was changed"));
  EXPECT_EQ(refused.headers.at("Retry-After"), "1");
  holder.kill();

  std::list<Process> streams;
  for (int i = 0; i < 2; ++i) next_data(streams.emplace_back(curl(web + "/events")));
  EXPECT_THAT(get(web + "/events"), IsProblem(503, "limit"));
  EXPECT_EQ(get(web + "/runbooks/restart").body["runs"], 0);
}

TEST_F(Server, KeepsItsDataAcrossARestartAndRefusesBadOptions) {
  call("DELETE", web + "/runbooks/vacuum");
  start();
  EXPECT_THAT(ids(web + "/runbooks?limit=9"), ElementsAre("restart", "rotate-keys"));
  const auto complaint = [&](const std::string& option, const std::string& value) {
    return run({TANDEM_SERVER, option, value},
               {.cwd = world.folder(), .env = {{"TANDEM_DATABASE", std::nullopt}}})
        .err;
  };
  EXPECT_THAT(complaint("--port", url.substr(url.rfind(':') + 1)), HasSubstr("cannot listen"));
  EXPECT_THAT(complaint("--port", "http"), HasSubstr("--port must be"));
  EXPECT_THAT(complaint("--prot", "1"), HasSubstr("no option --prot"));
}

}  // namespace
}  // namespace tandem::test
