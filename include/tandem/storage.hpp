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
#include "tandem/subscriptions.hpp"
#include "tandem/unit_of_work.hpp"
#include "tandem/watcher.hpp"
#include "tandem/worker.hpp"

namespace tandem {
namespace detail {
struct Background;
}

/// Who settles branches, polls remotes, repacks and prunes.
enum class Upkeep {
  /// Threads of this Storage. Each node repacks; the other tasks run on one node at a time.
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
  /// Beside the pool, watchers and subscriptions share one, and a job has one while it runs.
  std::size_t connections = 16;
  /// The longest that any one wait may last: for a connection, a lock, a statement or a remote.
  std::chrono::milliseconds timeout = std::chrono::seconds(30);
  /// Bytes for what is kept from Git: trees, parsed documents and indexes.
  std::size_t memory_budget = std::size_t{256} << 20;
  Upkeep upkeep = Upkeep::background;
  /// How often upkeep looks for pushes to the branches in use.
  std::chrono::milliseconds poll_interval = std::chrono::seconds(30);
  /// How long upkeep keeps changes that no subscription needs. At least an hour: they also tell a
  /// unit that lost its connection whether it committed.
  std::chrono::seconds feed_retention = std::chrono::hours(24);
  /// Null is the system's clock.
  std::shared_ptr<Clock> clock{};
  std::shared_ptr<Listener> listener{};
  /// Writes nothing anywhere but the cache: for a standby, or to inspect a restored backup. The
  /// store must exist and fit the schema. Branches are read at their recorded heads, nothing is
  /// repaired or adopted, upkeep does not run, and a call that would write is a UsageError.
  bool read_only = false;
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
    return DocumentStore<T>(store_of(typeid(T), collection));
  }
  [[nodiscard]] ProjectScope scope() const { return ProjectScope({runtime_}); }
  [[nodiscard]] UnitOfWorkExecutor executor() const { return UnitOfWorkExecutor(runtime_); }
  [[nodiscard]] Projects projects() const { return Projects(runtime_); }
  [[nodiscard]] Branches branches() const { return Branches(detail::Binding{runtime_}); }

  /// Settles every branch in use now: reverts what unfinished units left, and adopts pushes.
  /// Returns the repairs that it made. If a repository fails, the others are settled before this
  /// throws.
  std::vector<Repair> recover() const;  // NOLINT(modernize-use-nodiscard)
  /// The latest repairs by any node, newest first.
  [[nodiscard]] std::vector<Repair> repairs(std::size_t limit = 100) const;
  /// Every branch in use.
  [[nodiscard]] std::vector<BranchStatus> status() const;

  /// Does all of upkeep now, due or not: polls the branches, prunes, and repacks. If a part fails,
  /// the others are done before this throws.
  void run_upkeep() const;

  /// Throws NotFound for a project or collection that does not exist.
  [[nodiscard]] Watcher watch(const WatchOptions& options) const;

  /// Makes the subscription unless it exists, and works for it. The handler gets each change to the
  /// collection, in any project and on any branch, in a unit with the change's path in scope. The
  /// subscription's position commits with that unit, so its effects on the store happen once.
  /// Throws AlreadyExists if the name is a subscription to something else.
  template <Storable T, Handler<Change<T>> F>
    requires(!DomainEvent<T>)
  Worker subscribe(std::string_view name, F handler,
                   const SubscriptionOptions& options = {}) const {
    auto deliver = [handler = std::move(handler)](const detail::Delivery& delivery,
                                                  UnitOfWork& unit) mutable {
      const Change<T> change{delivery.change, delivery.version, delivery.time};
      detail::call_handler(handler, change, unit);
    };
    return start(name, {.document = &typeid(T), .handler = std::move(deliver)}, options);
  }
  /// The same for a domain event, with the path in scope that it was published in.
  template <DomainEvent E, Handler<E> F>
  Worker subscribe(std::string_view name, F handler,
                   const SubscriptionOptions& options = {}) const {
    auto deliver = [handler = std::move(handler)](const detail::Delivery& delivery,
                                                  UnitOfWork& unit) mutable {
      detail::call_handler(handler, *static_cast<const E*>(delivery.event), unit);
    };
    return start(name, {nullptr, &detail::type_of<E>, E::event_name, std::move(deliver)}, options);
  }
  [[nodiscard]] Subscriptions subscriptions() const { return Subscriptions(runtime_); }

  /// Runs the job, outside any unit, once `interval` has passed since any node last began it, and
  /// on one node at a time. A run that throws counts; one that is stopped or dies does not.
  Worker schedule(std::string_view name, std::chrono::nanoseconds interval,
                  std::function<void(const std::stop_token&)> job,
                  const JobOptions& options = {}) const;
  /// Calls `visit` for each project, in a unit of its own with that project in scope. If one
  /// fails, the others are visited before this throws.
  void for_each_project(const std::function<void(const Project&)>& visit,
                        const VisitOptions& options = {}) const;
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
