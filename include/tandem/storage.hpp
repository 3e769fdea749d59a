#pragma once

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <typeinfo>
#include <vector>

#include "tandem/clock.hpp"
#include "tandem/document_store.hpp"
#include "tandem/git.hpp"
#include "tandem/listener.hpp"
#include "tandem/projects.hpp"
#include "tandem/recovery.hpp"
#include "tandem/schema.hpp"
#include "tandem/scope.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem {

/// Who settles branches, polls remotes, repacks and prunes.
enum class Upkeep {
  /// A thread of this Storage; each task runs on one node at a time.
  background,
  /// Other nodes, or calls to Storage::run_upkeep().
  manual,
};

struct StorageOptions {
  /// `sqlite:PATH`, or `postgresql://...` as libpq reads it.
  std::string database{};
  /// The PostgreSQL schema for Tandem's tables, made if absent. Empty uses the search path.
  std::string database_schema{};
  /// A folder for clones of remote repositories. Processes may share it, and it may be deleted.
  std::filesystem::path cache{};
  CredentialsCallback credentials{};
  /// Recorded in every commit, and its author unless the unit names one.
  Author committer{"Tandem", "tandem@localhost"};
  CommitSigner signer{};
  /// The size of the connection pool. A unit holds one connection from its first read to its end.
  std::size_t connections = 16;
  /// The longest that any one wait may last: for a connection, a lock, a statement or a remote.
  std::chrono::milliseconds timeout = std::chrono::seconds(30);
  /// Bytes for what is kept from Git: trees, parsed documents and indexes.
  std::size_t memory_budget = std::size_t{256} << 20;
  Upkeep upkeep = Upkeep::background;
  /// How often upkeep looks for pushes to the branches in use.
  std::chrono::milliseconds poll_interval = std::chrono::seconds(30);
  /// Null is the system's clock.
  std::shared_ptr<Clock> clock{};
  std::shared_ptr<Listener> listener{};
};

/// One database and the repositories of its projects. Safe to share between threads. Two in one
/// process never meet. What it hands out keeps working after it is destroyed, but upkeep stops.
class Storage {
 public:
  /// Creates or upgrades the tables and indexes, migrates rows, and settles what a dead process
  /// left unfinished. Throws UsageError for a faulty schema, Unavailable, or NewerFormat.
  Storage(const Schema& schema, StorageOptions options);
  /// For tools: opens an existing store with the collections that its application recorded, for
  /// untyped access. `validate` rules and migrations are code, and are not run. Throws NotFound,
  /// and creates nothing, if there is no such store.
  [[nodiscard]] static Storage open_existing(StorageOptions options);

  Storage(Storage&& other) noexcept;
  Storage& operator=(Storage&& other) noexcept;
  ~Storage();

  /// The name is needed for nlohmann::json, and for a type that has several collections.
  template <Storable T>
  [[nodiscard]] DocumentStore<T> store(std::string_view collection = {}) const {
    return DocumentStore<T>(detail::Store({core_}, typeid(T), collection));
  }
  [[nodiscard]] ProjectScope scope() const { return ProjectScope({core_}); }
  [[nodiscard]] UnitOfWorkExecutor executor() const { return UnitOfWorkExecutor(core_); }
  [[nodiscard]] Projects projects() const { return Projects(core_); }

  /// Settles every branch in use now: reverts what unfinished units left, and adopts pushes.
  /// Returns the repairs that it made. If a repository fails, the others are settled before this
  /// throws.
  std::vector<Repair> recover() const;  // NOLINT(modernize-use-nodiscard)
  /// The latest repairs by any node, newest first.
  [[nodiscard]] std::vector<Repair> repairs(std::size_t limit = 100) const;
  /// Every branch in use.
  [[nodiscard]] std::vector<BranchStatus> status() const;

  friend const std::shared_ptr<detail::Core>& core_in(const Storage& self) { return self.core_; }

 private:
  explicit Storage(std::shared_ptr<detail::Core> core);

  std::shared_ptr<detail::Core> core_;
};

}  // namespace tandem
