#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <ranges>
#include <tuple>
#include <vector>

#include "scoping/scope_stack.hpp"
#include "unitofwork/coordination/fairness.hpp"
#include "unitofwork/coordination/feed.hpp"
#include "unitofwork/runtime/runtime.hpp"
#include "unitofwork/tracking/routing.hpp"
#include "unitofwork/tracking/tracked_collection.hpp"

namespace tandem::detail {

/// What a unit commits beside documents. Projects and subscriptions use it to change their own rows
/// in the same transaction. A unit with a write or a feed row here commits even with no document.
struct ExtraWork {
  std::vector<TransactionLock> locks;
  /// These run in the write transaction once the reads are validated. They may throw Conflict, and
  /// may run more than once.
  std::vector<std::function<void(Connection&)>> checks;
  /// These run in the write transaction after the documents are written, perhaps more than once.
  std::vector<std::function<void(Connection&)>> writes;
  std::vector<FeedRow> feed;
  /// If this is set and the unit has no change, event or after_commit action of its own, the commit
  /// ends the snapshot and calls this in place of `checks` and `writes`.
  std::function<void()> if_quiet;
  /// False skips constraints and branch protection, for a unit that changes no document's value.
  bool enforces_rules = true;
  /// Set by a conversion: the feed reports each moved document as modified, and reports no removal.
  bool moves_documents = false;
  /// The path of the change or event that a subscription is handling. Under this path, collections
  /// in the database skip the check that the branch exists, since it may have been deleted.
  ProjectPath delivery_path{};
};

/// What the units that one attempt ran with run_independent() have changed.
struct InnerCommits {
  /// The fairness keys of their documents, collections and branches.
  FairnessKeys keys;
  /// Set if the attempt then conflicted over one of those.
  bool caused_conflict = false;
};

/// How one attempt takes part in fairness (fairness.hpp) and in admission (admission.hpp).
struct AttemptContext {
  /// The attempt's own fairness lock, or null.
  FairnessLock* lock = nullptr;
  /// Set inside a unit that holds a fairness lock. Such an attempt never waits for another unit's
  /// fairness lock, since that unit might be waiting for the enclosing one.
  bool is_exempt = false;
  /// If this is not null and the commit conflicts, it gains the keys of all that the attempt read.
  FairnessKeys* reads = nullptr;
  ReaderAdmission* admission = nullptr;
  /// If this is not null, the units that commit inside the attempt, on its thread, are noted here.
  InnerCommits* inner_commits = nullptr;
};

/// A query that holds a cursor on a unit's snapshot, and must be closed before the snapshot ends.
class OpenQuery {
 public:
  virtual ~OpenQuery() = default;
  virtual void close() noexcept = 0;
};

/// One attempt at a unit of work: a snapshot, and the refs and collections that were read through
/// it, with their pending changes. Nothing is written until commit_unit() is called with it. One
/// thread at a time may use it.
class Unit {
 public:
  enum class State { open, committing, ended };

  /// `depth` is the number of connections that the calling thread holds already.
  Unit(std::shared_ptr<Runtime> runtime, const UnitOptions& options, std::size_t depth,
       PathPtr scope, AttemptContext context);
  Unit(const Unit&) = delete;
  Unit& operator=(const Unit&) = delete;
  ~Unit() { end(); }

  [[nodiscard]] const std::shared_ptr<Runtime>& runtime() const { return runtime_; }
  [[nodiscard]] const UnitOptions& options() const { return options_; }
  [[nodiscard]] const AttemptContext& context() const { return context_; }
  [[nodiscard]] State state() const { return state_; }
  [[nodiscard]] std::chrono::nanoseconds age() const {
    return std::chrono::steady_clock::now() - began_;
  }
  /// Its time is the present, unless fix_time() has been called.
  [[nodiscard]] Authorship authorship() const;
  void fix_time() { time_ = runtime_->options.now(); }
  [[nodiscard]] const std::shared_ptr<ScopeStack>& scope();
  /// Gives the unit a new scope that starts at this path.
  void reset_scope(PathPtr path) { scope_ = std::make_shared<ScopeStack>(std::move(path)); }
  // The next four may be used only until the unit ends.
  [[nodiscard]] LockingConnection& locking() { return *locking_; }
  [[nodiscard]] Snapshot& snapshot() { return snapshot_; }
  [[nodiscard]] TrackedRefs& refs() { return refs_; }
  [[nodiscard]] ExtraWork& extra_work() { return extra_work_; }

  /// Throws UsageError if the unit is not open, Cancelled after a stop request, or the error that
  /// doomed the unit.
  void check_open() const;
  /// Makes the unit unable to commit. Each later use throws the first error that was given here.
  void doom(std::exception_ptr cause);

  /// Counts the savepoints and hooks that are under way, during which the unit must not commit.
  class Nesting {
   public:
    explicit Nesting(Unit& unit) : unit_(&unit) { ++unit_->nesting_; }
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;
    ~Nesting() { --unit_->nesting_; }

   private:
    Unit* unit_;
  };
  [[nodiscard]] bool is_nested() const { return nesting_ != 0; }

  /// Where these documents are, without opening their collection.
  [[nodiscard]] std::shared_ptr<const CollectionLocation> location_of(const Collection& collection,
                                                                      ProjectPath path);
  /// The collection where this scope puts it; see route() for the errors. `next_id` is the id that
  /// the caller will look up next, if it knows.
  [[nodiscard]] TrackedCollection& collection(const Collection& collection,
                                              const ProjectPath& scope,
                                              std::string_view next_id = {});
  /// Like the overload above, but remembers the answer for as long as that path stays in scope.
  [[nodiscard]] TrackedCollection& collection(const Collection& collection, const PathPtr& scope,
                                              std::string_view next_id = {});
  /// The collection at a place that the caller chooses, as a merge or a conversion must.
  [[nodiscard]] TrackedCollection& collection_at(const Collection& collection, Placement place);
  /// Every collection that the unit has used, in the order of first use.
  [[nodiscard]] std::list<TrackedCollection>& collections() { return collections_; }
  [[nodiscard]] auto collections_on(const TrackedRef* ref) {
    return collections_ | std::views::filter([ref](const auto& each) { return each.ref() == ref; });
  }
  [[nodiscard]] auto collections_in_database() { return collections_on(nullptr); }
  /// A Git project's folder at the commit that the unit reads on this ref.
  [[nodiscard]] ProjectFolder folder_on(const Project& project, const TrackedRef& ref) const;

  /// The secrets of the project, the space or the whole store that this path names.
  [[nodiscard]] const std::shared_ptr<TrackedSecrets>& secrets_of(const ProjectPath& owner);
  [[nodiscard]] auto secrets() { return secrets_ | std::views::values; }

  /// Calls the Storage's test hooks at a step of the commit.
  void reach(Step step) {
    if (!runtime_->test_hooks.empty()) runtime_->test_hooks.reach(step, locking_->connection());
  }

  void add_query(OpenQuery& query) { queries_.push_back(&query); }
  void remove_query(OpenQuery& query) { std::erase(queries_, &query); }

  void after_commit(std::function<void(const Receipt&)> action);
  [[nodiscard]] bool has_actions() const { return !after_commit_.empty(); }
  /// Closes the unit to its stores and queries, so that it can be committed.
  void start_committing();
  void run_after_commit(const Receipt& receipt);
  /// Gives back the connection and forgets every change. It may be called more than once.
  void end() noexcept;

 private:
  friend class Savepoint;

  void close_queries() noexcept;
  /// Forgets the collections on a branch whose creation has been undone.
  void drop_collections_on(const TrackedRef* ref);

  std::shared_ptr<Runtime> runtime_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  UnitOptions options_;
  AttemptContext context_;
  std::optional<LockingConnection> locking_;
  Snapshot snapshot_;
  TrackedRefs refs_;
  PathPtr first_scope_;
  std::shared_ptr<ScopeStack> scope_;
  std::atomic<State> state_ = State::open;
  std::exception_ptr doom_;
  std::size_t nesting_ = 0;
  std::optional<TimePoint> time_;
  std::list<TrackedCollection> collections_;
  /// An open query may still use these.
  std::list<TrackedCollection> dropped_collections_;
  std::map<std::tuple<const Collection*, const TrackedRef*, ProjectPath, std::string>,
           TrackedCollection*>
      places_;
  std::map<std::string, std::shared_ptr<TrackedSecrets>> secrets_;
  PathPtr recent_scope_;
  std::vector<TrackedCollection*> recent_collections_;
  std::vector<OpenQuery*> queries_;
  ExtraWork extra_work_;
  std::vector<std::function<void(const Receipt&)>> after_commit_;
};

}  // namespace tandem::detail
