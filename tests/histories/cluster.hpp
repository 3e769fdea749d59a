#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <random>
#include <string>

#include "tests/histories/clients.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/tcp_proxy.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {

/// The servers and the busy nodes of the application of lists, and all that can go wrong with them.
/// PostgreSQL has a synchronous standby, and the nodes reach the primary through a proxy.
class Cluster {
 public:
  using Faults = std::vector<std::pair<std::string, std::function<void()>>>;

  Cluster(Backend backend, Isolation isolation, unsigned seed);

  /// Each function causes one fault, and returns once the servers work again.
  [[nodiscard]] Faults faults();
  /// Waits until that many more units have committed. Throws if the nodes make no progress.
  void await_commits(int count);
  /// Counts the commits on both branches whose message has a line that matches.
  [[nodiscard]] int commits_with(const std::string& pattern) const;
  /// Stops the nodes, and checks that Git and the database agree.
  [[nodiscard]] History finish();

 private:
  void add_standby();
  void create_projects();
  void linger(int most_milliseconds);
  void push_by_hand();
  void fail_over();
  [[nodiscard]] Faults database_faults();
  [[nodiscard]] Faults git_server_faults();

  std::mt19937 random_;
  TempDir folder_;
  std::unique_ptr<PostgresServer> primary_;
  std::unique_ptr<PostgresServer> standby_;
  std::optional<TcpProxy> proxy_;
  std::optional<GitServer> server_;
  std::filesystem::path repository_ = folder_ / "lists.git";
  StorageOptions options_{.database = "sqlite:" + (folder_ / "app.db").string(),
                          .cache = folder_ / "shared-cache",
                          .credentials = GitServer::credentials(),
                          .upkeep = Upkeep::manual};
  std::optional<Checkout> checkout_;
  std::optional<Clients> clients_;
};

}  // namespace tandem::test
