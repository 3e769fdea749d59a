#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "benchmarks/runbook.hpp"
#include "tandem/tandem.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/temp_dir.hpp"

namespace bench {

enum class Backend { sqlite, postgres, git, sharded_git, yaml_git };
[[nodiscard]] std::string name_of(Backend backend);
/// The benchmarks' PostgreSQL server, which has fsync on.
[[nodiscard]] tandem::test::PostgresServer& postgres_server();
/// The URL of a new, empty schema on that server.
[[nodiscard]] std::string fresh_postgres_url();

/// An application that uses Tandem with its default options. Each call is a whole unit of work, and
/// each read returns a checksum of its result.
class Application {
 public:
  Application(Backend backend, tandem::StorageOptions options);

  [[nodiscard]] std::uint64_t get(const std::string& id) const;
  [[nodiscard]] std::vector<tandem::Tracked<Runbook>> of_team(const std::string& team) const;
  [[nodiscard]] std::uint64_t digest_of_all() const;
  void raise(const std::string& id) const;
  void add(const std::vector<Runbook>& added) const;

  template <class F>
  auto in_unit(F work) const {
    const auto pushed = scope.push({"acme", "web"});
    return executor.run(work);
  }

  tandem::Storage storage;
  tandem::ProjectScope scope = storage.scope();
  tandem::UnitOfWorkExecutor executor = storage.executor();
  tandem::DocumentStore<Runbook> runbooks = storage.store<Runbook>("runbooks");
  /// A collection that is in the database even when the project is in Git.
  tandem::DocumentStore<Runbook> rows = storage.store<Runbook>("rows");
};

/// A new store with one project and these runbooks.
struct Deployment {
  explicit Deployment(Backend kind, Data contents = {0});

  Backend backend;
  Data data;
  tandem::test::TempDir folder{};
  std::filesystem::path repository = folder / "config.git";
  std::string database;
  Application application{backend, {.database = database}};
};

}  // namespace bench
