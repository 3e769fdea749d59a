#pragma once

#include <atomic>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/process.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::test {

class PostgresServer;

struct PostgresOptions {
  /// Whether the server calls fsync. Off is faster, and loses nothing unless the machine itself
  /// stops.
  bool fsync = false;
  /// Makes the server a streaming standby of this one, with the same password.
  const PostgresServer* standby_of = nullptr;
};

/// A throwaway PostgreSQL cluster on loopback. Its collation is linguistic and its time zone is not
/// UTC, to show up code that depends on either. It ends with this process, even after a crash.
class PostgresServer {
 public:
  enum class Shutdown { clean, crash };

  explicit PostgresServer(const PostgresOptions& options = {});
  ~PostgresServer();
  PostgresServer(const PostgresServer&) = delete;
  PostgresServer& operator=(const PostgresServer&) = delete;

  /// The server that the whole process shares, started on first use. A test that stops it must
  /// start it again.
  [[nodiscard]] static PostgresServer& shared();

  /// The URL of a new, empty place for tables: a schema that is the URL's default. It takes a few
  /// milliseconds. The URL has a query part. Thread-safe.
  [[nodiscard]] std::string fresh_url();
  /// The URL of a whole new database, which takes much longer. Thread-safe.
  [[nodiscard]] std::string fresh_database_url();
  /// The superuser's URL for a database.
  [[nodiscard]] std::string url(const std::string& database = "postgres") const;
  /// One of this server's URLs with another loopback port, such as a proxy's.
  [[nodiscard]] std::string through(int port, std::string url) const;

  [[nodiscard]] int port() const { return port_; }
  [[nodiscard]] const std::string& password() const { return password_; }
  /// The path of one of PostgreSQL's programs, such as pg_dump.
  [[nodiscard]] static std::string program(const std::string& name);

  /// Runs SQL as the superuser, and throws if it fails.
  void execute(const std::string& sql, const std::string& database = "postgres") const;
  /// As execute(), and returns the first value of the result, or nothing if it has no rows.
  [[nodiscard]] std::string value_of(const std::string& sql,
                                     const std::string& database = "postgres") const;
  /// All that the server has logged.
  [[nodiscard]] std::string log() const;

  /// Each of the calls below returns once the server has started or stopped. The data and the port
  /// stay the same.
  void start();
  void stop(Shutdown how = Shutdown::clean);
  void restart(Shutdown how = Shutdown::clean);
  /// Turns a standby into a primary.
  void promote();

 private:
  void create_cluster(const PostgresOptions& options) const;
  void copy_cluster(const PostgresServer& primary) const;
  [[nodiscard]] RunOptions as_owner() const;
  [[nodiscard]] RunResult control(const std::vector<std::string>& arguments) const;
  [[nodiscard]] bool try_start() const;

  TempDir folder_;
  std::string password_;
  int port_ = 0;
  std::optional<Process> watchdog_;
  std::atomic<int> names_{0};
};

}  // namespace tandem::test
