#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <functional>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>

#include "support/strings.hpp"
#include "tandem/testing.hpp"
#include "tests/nodes/node.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::test {

using namespace std::chrono_literals;
using detail::concat;
using ::testing::HasSubstr;
using testing::Hook;
using testing::Step;
using ::testing::ThrowsMessage;

/// Polls for a server state that sends no notification. Throws after a minute.
inline void poll_until(const std::function<bool()>& reached) {
  const auto deadline = std::chrono::steady_clock::now() + 1min;
  for (; !reached(); std::this_thread::sleep_for(10ms)) {
    if (std::chrono::steady_clock::now() > deadline)
      throw std::runtime_error("the awaited state did not come within a minute");
  }
}

inline void await_row(const PostgresServer& server, const std::string& query) {
  poll_until([&] { return server.value_of(concat("SELECT EXISTS (", query, ")")) == "t"; });
}

/// Repeats the call while it is Unavailable, as an application would.
inline void retry_while_unavailable(const std::function<void()>& call) {
  poll_until([&] {
    try {
      call();
      return true;
    } catch (const Unavailable&) {
      return false;
    }
  });
}

inline StorageOptions options_for(std::string database) {
  return {.database = std::move(database), .upkeep = Upkeep::manual};
}

/// Creates the project of the counters, in a local repository, and sets both to 1.
inline void create_counters(const std::string& database, const TempDir& folder) {
  const Node node(options_for(database));
  node.projects().create(web, {.repository = folder / "web.git"});
  node.raise();
}

/// A primary whose counters are at 1, and its synchronous standby.
class Replicated : public ::testing::Test {
 protected:
  Replicated() {
    primary.execute("ALTER SYSTEM SET synchronous_standby_names = '*'");
    primary.execute("SELECT pg_reload_conf()");
    await_row(primary, "SELECT FROM pg_stat_replication WHERE sync_state = 'sync'");
    // Commits wait for the standby only once PostgreSQL's checkpointer has read the new setting
    // too, so force a checkpoint.
    primary.execute("CHECKPOINT");
    create_counters(primary.url(), folder);
    await_replay();
  }

  void await_replay() const {
    await_row(standby, concat("SELECT WHERE pg_last_wal_replay_lsn() >= '",
                              primary.value_of("SELECT pg_current_wal_flush_lsn()"), "'"));
  }
  [[nodiscard]] std::string url_of_ports(int first, int second) const {
    return concat("postgresql://postgres:", primary.password(), "@127.0.0.1:", first,
                  ",127.0.0.1:", second, "/postgres");
  }
  [[nodiscard]] std::string url_of_both() const {
    return url_of_ports(standby.port(), primary.port());
  }
  void crash_primary() { primary.stop(PostgresServer::Shutdown::crash); }

  TempDir folder;
  PostgresServer primary;
  PostgresServer standby{{.standby_of = &primary}};
};

}  // namespace tandem::test
