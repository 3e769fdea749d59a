#pragma once

#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "unitofwork/coordination/locking_connection.hpp"

// Forming groups for group commit. The units of one Storage that wait for the same thing, such as
// one branch, stand in one line. The first is the leader. When its turn comes it gathers the units
// behind it as followers, and commits them with its own. It then closes the group, and the next
// unit in the line becomes a leader. Nobody waits for a group to fill.
//
// These classes only hand units and results between threads. commit/committer.hpp has the protocol.
namespace tandem::detail {

class CommitGroup;
class PendingCommit;
class Seat;

/// The lines of one Storage. Its mutex guards every Seat and CommitGroup. Thread-safe.
class GroupQueue {
 public:
  /// The number of units that lead a line or wait in one. Tests use this to form groups.
  [[nodiscard]] std::size_t units_in_line();

 private:
  friend class CommitGroup;
  friend class Seat;

  std::mutex mutex_;
  /// The units that wait in each line. A line exists while it has a leader with an open group.
  std::map<LockKey, std::list<Seat*>> lines_;
  std::condition_variable_any task_ended_;
};

/// One unit's place in a line or in a group.
class Seat {
 public:
  static constexpr std::size_t most_members = 64;

  enum class Turn {
    lead,       ///< The caller is the line's leader, and must now construct a CommitGroup.
    alone,      ///< The caller must commit outside any group.
    committed,  ///< Another thread has committed the unit.
  };

  /// `weight` counts the unit's locks and writes, which a group limits.
  Seat(GroupQueue& queue, LockKey line, PendingCommit& commit, std::size_t weight)
      : queue_(&queue), line_(line), commit_(&commit), weight_(weight) {}
  Seat(const Seat&) = delete;
  Seat& operator=(const Seat&) = delete;
  ~Seat() = default;

  /// Waits without a connection, and meanwhile runs the tasks that a leader sends. Throws the error
  /// that a leader found for the unit. Until the unit's group is sealed, it also throws Unavailable
  /// after the timeout and Cancelled after a stop request.
  [[nodiscard]] Turn wait(LockingConnection& locking, std::string_view awaited);
  [[nodiscard]] PendingCommit& commit() const { return *commit_; }

 private:
  friend class CommitGroup;

  enum class State {
    outside,
    waiting,
    following,
    /// The unit has failed in its group, and learns of that once the group has committed.
    failing,
    sealed,
    // The states below end wait().
    leading,
    alone,
    committed,
    failed,
  };

  void enter_line();
  void leave();
  void run_task(std::unique_lock<std::mutex>& lock);
  void change_to(State state);
  [[nodiscard]] bool may_leave() const { return !is_in_use_ && state_ != State::sealed; }

  GroupQueue* queue_;
  LockKey line_;
  PendingCommit* commit_;
  std::size_t weight_;
  /// The size of the largest group that the unit may be in. Each refused push halves it.
  std::size_t size_limit_ = most_members;
  State state_ = State::outside;
  CommitGroup* group_ = nullptr;
  /// Set while the leader works on the unit, which must then stay.
  bool is_in_use_ = false;
  /// Set if the group's present round depends on the unit's changes.
  bool is_included_ = false;
  WaitLimit wait_limit_{};
  Deadline deadline_{};
  std::condition_variable_any* wake_ = nullptr;
  std::function<void()> task_;
  bool is_task_done_ = false;
  std::exception_ptr error_;
};

/// A leader's hold on its followers. Only the leader's thread may use it. The followers that have
/// no outcome when it ends go back to the front of the line.
class CommitGroup {
 public:
  struct Stays {};
  struct GoesAlone {};
  /// What becomes of a follower. An error reaches it only if the rest of the group commits, since
  /// the error may come from the changes of an earlier member.
  using Verdict = std::variant<Stays, GoesAlone, std::exception_ptr>;
  using Work = std::function<Verdict(Seat&)>;

  /// A group that never has followers.
  CommitGroup() = default;
  /// Seat::wait() must have returned `lead`.
  explicit CommitGroup(Seat& leader) : leader_(&leader), is_open_(true), weight_(leader.weight_) {}
  CommitGroup(const CommitGroup&) = delete;
  CommitGroup& operator=(const CommitGroup&) = delete;
  ~CommitGroup() { disband(); }

  /// Begins a round: calls `include` for each follower. The first call also takes new followers
  /// from the line for as long as there are any that fit, and then closes the group.
  void gather(const Work& include);
  /// Calls `work` for each follower, in order.
  void for_each(const Work& work);
  /// Inside a Work, runs a task on the follower's own thread, and returns its error or null. If the
  /// deadline passes, this drops the follower and throws while the task may still be running.
  [[nodiscard]] std::exception_ptr run_on(Seat& follower, std::function<void()> task,
                                          const std::optional<Deadline>& deadline = {});

  [[nodiscard]] bool has_followers() const;
  /// Whether every follower that this round included is still in the group.
  [[nodiscard]] bool is_intact() const;
  /// If the group is intact, binds the followers to its outcome and returns true.
  [[nodiscard]] bool seal();
  [[nodiscard]] bool is_sealed() const { return is_sealed_; }
  /// Lets the followers leave again, after a round that has been undone.
  void unseal();

  void report_commit() noexcept;
  /// Gives each sealed follower the error that `make_error` returns.
  void report_failure(const std::function<std::exception_ptr()>& make_error);
  /// Disbands the group, and keeps its members from forming one of more than half its size.
  void split();
  /// Sends the followers back to the line, and closes the group.
  void disband() noexcept;

 private:
  friend class Seat;

  [[nodiscard]] std::unique_lock<std::mutex> lock_queue() const;
  [[nodiscard]] std::size_t count_followers() const;
  [[nodiscard]] bool take_follower();
  /// Returns whether the follower at this index is in the group afterwards.
  bool work_on(std::size_t index, const Work& work, std::unique_lock<std::mutex>& lock);
  void remove(Seat& follower);
  void pass_on_lead();

  Seat* leader_ = nullptr;
  bool is_open_ = false;
  bool is_sealed_ = false;
  bool is_intact_ = true;
  std::size_t weight_ = 0;
  /// A follower that has left leaves a null here.
  std::vector<Seat*> followers_;
};

}  // namespace tandem::detail
