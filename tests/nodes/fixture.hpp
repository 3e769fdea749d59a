#pragma once

#include <gmock/gmock.h>

#include <mutex>
#include <string>

#include "tandem/testing.hpp"
#include "tests/nodes/node.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {

using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::ThrowsMessage;

/// A listener that records every activity, as a logger would.
class Transcript final : public Listener {
 public:
  void on_activity(const Activity& activity) noexcept override {
    const std::scoped_lock lock(mutex_);
    text_.append(activity.name).append(" ").append(activity.error).append("\n");
  }
  [[nodiscard]] std::string text() const {
    const std::scoped_lock lock(mutex_);
    return text_;
  }

 private:
  mutable std::mutex mutex_;
  std::string text_;
};

inline void write_script(const std::filesystem::path& file, const std::string& body) {
  write_file(file, "#!/bin/sh\n" + body + '\n');
  permissions(file, std::filesystem::perms::owner_all);
}

/// PostgreSQL and a Git server, with no project yet.
class Cluster : public ::testing::Test {
 protected:
  /// Runs git in the server's repository, as its owner could.
  std::string on_server(const std::vector<std::string>& arguments) {
    return git_line(origin, arguments);
  }
  int count_on_server(const std::string& branch = "main") {
    return nlohmann::json::parse(git(origin, {"show", branch + ":files/n.json"})).at("value");
  }

  World world{{Sql::postgres, Place::remote}};
  GitServer& server = world.server();
  PostgresServer& postgres = PostgresServer::shared();
  std::filesystem::path origin = world.repository("web");
  StorageOptions options = world.options();
};

/// A Cluster with one node, which has created the project and raised its counters to 1.
class RunningCluster : public Cluster {
 protected:
  /// How the nodes reach the server's repository. HTTP takes the most processes, and a path none.
  enum class Via { http, file_url, path };

  explicit RunningCluster(Via via = Via::http) {
    const auto url = server.create("web");
    const auto local = (via == Via::file_url ? "file://" : "") + origin.string();
    node.projects().create(web, {.repository = via == Via::http ? url : local});
    node.raise();
  }

  /// Expects this count on the Git server, on this node, and on a new node with an empty cache.
  void expect_everywhere(int count) {
    EXPECT_EQ(count_on_server(), count);
    EXPECT_EQ(node.counts(), Counts(count, count));
    EXPECT_EQ(Node(world.options()).counts(), Counts(count, count));
  }

  Node node{options};
};

}  // namespace tandem::test
