#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <tuple>
#include <vector>

#include "scoping/scope_stack.hpp"
#include "unitofwork/coordination/fairness.hpp"
#include "unitofwork/coordination/feed.hpp"
#include "unitofwork/tracking/tracked_collection.hpp"

namespace tandem::detail {

/// What a unit commits beside documents. A write or a feed row makes it a writing unit.
struct ExtraWork {
  std::vector<TransactionLock> locks;
  /// Run in the write transaction, once the reads are validated; they may throw Conflict, and may
  /// run more than once.
  std::vector<std::function<void(Connection&)>> checks;
  /// The same, after the documents are written.
  std::vector<std::function<void(Connection&)>> writes;
  std::vector<FeedRow> feed;
  /// Off for a unit that only moves documents, as they are, from one place to another.
  bool enforces_rules = true;
  /// The feed tells of each document written as modified in its new place, and of no removal.
  bool relocates = false;
  /// A path that came from the feed and not from a person. Rows stay in reach once its ref is gone.
  ProjectPath recorded_path{};
};

/// An attempt's part in fairness; see fairness.hpp.
struct Fairness {
  /// The attempt's own lock, or null.
  FairnessLock* lock = nullptr;
  /// It runs inside a unit that has a lock, and so waits for none: the holder of that one might be
  /// waiting for the outer unit.
  bool is_exempt = false;
  /// Unless this is null, it gains the keys of all that the attempt read if the commit conflicts.
  FairnessKeys* reads = nullptr;
};

/// Holds a cursor on the unit's snapshot.
class Reader {
 public:
  virtual ~Reader() = default;
  virtual void close() noexcept = 0;
};

/// One attempt at a unit of work. One thread at a time uses it.
class Unit {
 public:
  enum class State { open, committing, ended };

  Unit(std::shared_ptr<Runtime> runtime, const UnitOptions& options,
       std::shared_ptr<LockingConnection> locking, PathPtr scope, Fairness fairness);
  Unit(const Unit&) = delete;
  Unit& operator=(const Unit&) = delete;
  ~Unit() { end(); }

  [[nodiscard]] const std::shared_ptr<Runtime>& runtime() const { return runtime_; }
  [[nodiscard]] const UnitOptions& options() const { return options_; }
  [[nodiscard]] const Fairness& fairness() const { return fairness_; }
  [[nodiscard]] State state() const { return state_; }
  [[nodiscard]] std::chrono::nanoseconds age() const {
    return std::chrono::steady_clock::now() - began_;
  }
  /// These two, only until the unit ends.
  [[nodiscard]] LockingConnection& locking() { return *locking_; }
  [[nodiscard]] Snapshot& snapshot() { return snapshot_; }
  [[nodiscard]] ExtraWork& extra_work() { return extra_work_; }
  [[nodiscard]] const std::shared_ptr<ScopeStack>& scope();

  /// Throws UsageError once it has ended, Cancelled, or what doomed it.
  void check_open() const;
  /// From here on it repeats this error, or an earlier one, and cannot commit.
  void doom(std::exception_ptr cause);

  /// Where the scope puts the collection. Throws UsageError, NotFound or Restart. `next_id` is
  /// that of a document which the caller will look up next.
  [[nodiscard]] TrackedCollection& table(const Collection& collection, const ProjectPath& scope,
                                         std::string_view next_id = {});
  /// The same, remembered for as long as that path stays in scope.
  [[nodiscard]] TrackedCollection& table(const Collection& collection, const PathPtr& scope,
                                         std::string_view next_id = {});
  /// At a place of the caller's choosing; `owner` has no ref, and a null view is the database.
  [[nodiscard]] TrackedCollection& table_at(const Collection& collection, ProjectPath owner,
                                            TrackedRef* view, const std::string& folder);
  [[nodiscard]] std::list<TrackedCollection>& tables() { return tables_; }

  void add_reader(Reader& reader) { readers_.push_back(&reader); }
  void remove_reader(Reader& reader) { std::erase(readers_, &reader); }

  void after_commit(std::function<void(const Receipt&)> action);
  /// Ends the unit, whatever happens.
  [[nodiscard]] Receipt commit();
  void run_after_commit(const Receipt& receipt);
  void end() noexcept;

 private:
  void close_readers() noexcept;

  std::shared_ptr<Runtime> runtime_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  UnitOptions options_;
  Fairness fairness_;
  std::shared_ptr<LockingConnection> locking_;
  Snapshot snapshot_;
  PathPtr first_scope_;
  std::shared_ptr<ScopeStack> scope_;
  std::atomic<State> state_ = State::open;
  std::exception_ptr doom_;
  std::list<TrackedCollection> tables_;
  std::map<std::tuple<const Collection*, const TrackedRef*, ProjectPath, std::string>,
           TrackedCollection*>
      places_;
  PathPtr recent_scope_;
  std::vector<TrackedCollection*> recent_tables_;
  std::vector<Reader*> readers_;
  ExtraWork extra_work_;
  std::vector<std::function<void(const Receipt&)>> after_commit_;
};

}  // namespace tandem::detail
