#pragma once

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <string_view>
#include <typeinfo>
#include <utility>
#include <vector>

#include "tandem/branches.hpp"
#include "tandem/clock.hpp"
#include "tandem/detail/private_access.hpp"
#include "tandem/document_store.hpp"
#include "tandem/git.hpp"
#include "tandem/listener.hpp"
#include "tandem/projects.hpp"
#include "tandem/recovery.hpp"
#include "tandem/schema.hpp"
#include "tandem/scope.hpp"
#include "tandem/secrets.hpp"
#include "tandem/subscriptions.hpp"
#include "tandem/unit_of_work.hpp"
#include "tandem/watcher.hpp"
#include "tandem/worker.hpp"

namespace tandem {
namespace detail {
struct Background;
}

/// Chooses what runs upkeep: the periodic work of repairing branches after a crash, polling for
/// outside pushes, repacking repositories, pruning old records and removing expired documents.
enum class Upkeep {
  /// Background threads of this Storage run upkeep. Every node repacks; each other task runs on one
  /// node at a time.
  background,
  /// This Storage starts no upkeep. Other nodes must run it, or the program must call
  /// Storage::run_upkeep().
  manual,
};

/// How to open a Storage. Only `database` is required.
struct StorageOptions {
  /// The database to open: `sqlite:PATH`, or a `postgresql://...` URL in libpq's syntax.
  std::string database{};
  /// The PostgreSQL schema for Tandem's tables, which is created if it does not exist. If this is
  /// empty, the connection's search path decides.
  std::string database_schema{};
  /// A folder for local clones of remote repositories, and for the indexes of Git collections.
  /// Processes may share the folder, and it is safe to delete.
  std::filesystem::path cache{};
  /// Gives the login for a remote that is reached over HTTP. If it is empty, Git's own
  /// configuration applies.
  CredentialsCallback credentials{};
  /// The committer of every Git commit, and also the author unless UnitOptions::author is set.
  Author committer{"Tandem", "tandem@localhost"};
  /// Signs each commit that Tandem makes. If it is empty, commits are not signed.
  CommitSigner signer{};
  /// The size of the database connection pool. A unit of work holds one connection from its first
  /// read to its end. Outside the pool, all watchers and subscriptions share one more connection,
  /// and each job has one while it runs.
  std::size_t connections = 16;
  /// The longest that any one wait may last: for a connection, a lock, a statement or a remote.
  /// It does not limit how long creating an index or upgrading the database takes.
  std::chrono::milliseconds timeout = std::chrono::seconds(30);
  /// The most bytes of memory to use for caching Git trees, parsed documents and indexes.
  std::size_t memory_budget = std::size_t{256} << 20;
  /// What runs upkeep.
  Upkeep upkeep = Upkeep::background;
  /// How often upkeep checks the branches in use for commits pushed from outside Tandem.
  std::chrono::milliseconds poll_interval = std::chrono::seconds(30);
  /// How long the change feed keeps entries that no subscription needs. It must be at least an
  /// hour, because a unit of work that loses its connection reads the feed to learn whether it
  /// committed.
  std::chrono::seconds feed_retention = std::chrono::hours(24);
  /// The clock for commit times and schedules. If it is null, the system clock is used.
  std::shared_ptr<Clock> clock{};
  /// Receives a report of each operation, for logs and metrics. It may be null.
  std::shared_ptr<Listener> listener{};
  /// Opens the store without writing to anything but the `cache` folder: for a standby, or to
  /// inspect a restored backup. The store must exist and match the schema. Each branch is read at
  /// the commit that the database records for it, so no crash is repaired and no outside push is
  /// seen. Upkeep does not run, and a call that would write throws UsageError.
  bool read_only = false;
  /// The keys for Secret members, each of 64 hexadecimal digits. The first encrypts, and each
  /// decrypts what it encrypted. Only revealing and setting a secret need one.
  std::vector<std::string> secret_keys{};
  /// The most bytes of files that spare a new process from reading a Git collection or its history
  /// again. They are in `cache` or, if that is empty, in each local repository's Git folder, and
  /// are safe to delete. With 0, none are kept.
  std::size_t disk_budget = std::size_t{1} << 30;
};

/// The entry point to Tandem: one database, and the Git repositories of its projects. Safe to share
/// between threads. Two Storages in one process are independent of each other. The objects that a
/// Storage returns keep working after it is destroyed, but its upkeep stops.
class Storage {
 public:
  /// Opens the store. This creates or updates the collections' tables and indexes, migrates rows,
  /// and repairs any commit that a dead process left unfinished. Throws UsageError for a faulty
  /// schema, Unavailable, or NewerFormat.
  Storage(const Schema& schema, StorageOptions options);
  /// Opens an existing store without a Schema, for tools. It uses the collections that the
  /// application recorded in the database, which can be accessed only as nlohmann::json. `validate`
  /// rules and migrations are the application's code, and are not run. If there is no such store,
  /// this throws NotFound and creates nothing.
  [[nodiscard]] static Storage open_existing(StorageOptions options);

  /// Takes over the other object, which must not be used afterwards.
  Storage(Storage&& other) noexcept;
  /// Takes over the other object, which must not be used afterwards.
  Storage& operator=(Storage&& other) noexcept;
  ~Storage();

  /// Returns the store for the collection of T. The collection's name is needed only if T is
  /// nlohmann::json, or if several collections have the type T.
  template <detail::RequiredStorable T>
  [[nodiscard]] DocumentStore<T> store(std::string_view collection = {}) const {
    return DocumentStore<T>(store_of(typeid(T), collection));
  }
  /// Returns the scope, on which each thread pushes the project that it works on.
  [[nodiscard]] ProjectScope scope() const { return ProjectScope({runtime_}); }
  /// Returns the object that runs units of work.
  [[nodiscard]] UnitOfWorkExecutor executor() const { return UnitOfWorkExecutor(runtime_); }
  /// Returns the catalogue of projects.
  [[nodiscard]] Projects projects() const { return Projects(runtime_); }
  /// Returns the branches of whichever project is in scope.
  [[nodiscard]] Branches branches() const { return Branches(detail::Binding{runtime_}); }
  /// Returns the values of the store's secrets, to list, rekey and erase.
  [[nodiscard]] Secrets secrets() const { return Secrets(runtime_); }

  /// Moves the database to the newest format, all or nothing, and returns false if it has that
  /// already. Running nodes of this release follow. Those of release 0.1 get NewerFormat, and can
  /// write no more. There is no way back but a backup.
  bool upgrade() const;  // NOLINT(modernize-use-nodiscard)

  /// Settles every branch in use now: reverts the commits of units of work that did not finish, and
  /// makes commits pushed from outside visible to readers. Returns the repairs that it made. If one
  /// repository fails, the others are still settled, and then the error is thrown.
  std::vector<Repair> recover() const;  // NOLINT(modernize-use-nodiscard)
  /// Returns up to `limit` of the latest repairs made by any node, newest first.
  [[nodiscard]] std::vector<Repair> repairs(std::size_t limit = 100) const;
  /// Returns the state that the database records for each branch in use.
  [[nodiscard]] std::vector<BranchStatus> status() const;

  /// Checks the stored documents against the constraints, and returns every violation. Declaring a
  /// constraint, converting a project and pushing do not check them. An empty path covers the whole
  /// store, and a space covers its own collections and its projects. Each project is read in a unit
  /// of its own, at its default branch unless the path has a ref, after pushes to that branch have
  /// been adopted. Throws NotFound.
  [[nodiscard]] std::vector<Violation> verify(const ProjectPath& path = {},
                                              const UnitOptions& options = {}) const;

  /// Runs every upkeep task now, whether or not it is due: polling the branches, pruning,
  /// repacking and expiring documents. If one task fails, the others still run, and then the error
  /// is thrown.
  void run_upkeep() const;

  /// Starts watching for committed changes. Throws NotFound if `options` names a project or a
  /// collection that does not exist.
  [[nodiscard]] Watcher watch(const WatchOptions& options) const;

  /// Creates the durable subscription `name`, unless it exists, and starts a Worker that delivers
  /// its changes. The handler is called for each change to the collection of T, in any project and
  /// on any branch, inside a unit of work that has the change's path in scope. The subscription's
  /// position commits with that unit, so the handler's effects on the store happen exactly once.
  /// Throws AlreadyExists if a subscription of this name follows another collection or event.
  template <Storable T, Handler<Change<T>> F>
    requires(!DomainEvent<T>)
  Worker subscribe(std::string_view name, F handler,
                   const SubscriptionOptions& options = {}) const {
    auto deliver = [handler = std::move(handler)](const detail::Delivery& delivery,
                                                  UnitOfWork& unit) mutable {
      const auto change = detail::change_from<T>(delivery);
      detail::call_handler(handler, change, unit);
    };
    return start(name, {.document = &typeid(T), .handler = std::move(deliver)}, options);
  }
  /// Subscribes to the domain events of type E, as the other overload does to changes. The handler
  /// runs with the path in scope that was in scope when the event was published.
  template <DomainEvent E, Handler<E> F>
  Worker subscribe(std::string_view name, F handler,
                   const SubscriptionOptions& options = {}) const {
    auto deliver = [handler = std::move(handler)](const detail::Delivery& delivery,
                                                  UnitOfWork& unit) mutable {
      detail::call_handler(handler, *static_cast<const E*>(delivery.event), unit);
    };
    return start(name, {nullptr, &detail::type_of<E>, E::event_name, std::move(deliver)}, options);
  }
  /// Returns the durable subscriptions, to inspect them and their parked changes.
  [[nodiscard]] Subscriptions subscriptions() const { return Subscriptions(runtime_); }

  /// Starts a Worker that runs `job` periodically, outside any unit of work and on one node at a
  /// time. The job is due once `interval` has passed since any node last began it. A run that
  /// throws counts as a run; one that is stopped, or whose process dies, is repeated.
  Worker schedule(std::string_view name, std::chrono::nanoseconds interval,
                  std::function<void(const std::stop_token&)> job,
                  const JobOptions& options = {}) const;
  /// Calls `visit` for each project, in a separate unit of work with that project in scope. If one
  /// call fails, the remaining projects are still visited, and then the error is thrown.
  void for_each_project(const std::function<void(const Project&)>& visit,
                        const VisitOptions& options = {}) const;
  /// Creates a queue that runs units of work on threads of its own.
  [[nodiscard]] WorkQueue work_queue(const QueueOptions& options = {}) const;

 private:
  friend struct detail::PrivateAccess;

  explicit Storage(std::shared_ptr<detail::Runtime> runtime);
  [[nodiscard]] detail::Store store_of(const std::type_info& type, std::string_view name) const;
  Worker start(std::string_view name, detail::Subscriber subscriber,
               const SubscriptionOptions& options) const;

  std::shared_ptr<detail::Runtime> runtime_;
  std::shared_ptr<detail::Background> background_;
};

}  // namespace tandem
