#pragma once

#include <chrono>
#include <concepts>
#include <functional>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <type_traits>
#include <typeinfo>
#include <utility>
#include <vector>

#include "tandem/detail/private_access.hpp"
#include "tandem/document_store.hpp"
#include "tandem/git.hpp"
#include "tandem/scope.hpp"

namespace tandem {

/// Chooses which concurrent changes make a unit of work conflict.
enum class Isolation {
  /// The unit commits only if everything that it read is still unchanged.
  serializable,
  /// The unit reads one snapshot, but its commit checks only the documents that it writes and the
  /// constraints. A concurrent change to a document that it merely read is not a conflict.
  writes_only,
};

/// The options of one unit of work.
struct UnitOptions {
  /// The message for the unit's Git commits and history entries. If it is empty, Tandem writes a
  /// message that says what changed.
  std::string message{};
  /// The author of the unit's changes. If it is empty, StorageOptions::committer is used.
  Author author{};
  /// Which concurrent changes make the unit conflict.
  Isolation isolation = Isolation::serializable;
  /// The most times that run() calls the function. If every attempt conflicts, run() throws
  /// ExcessiveContention.
  int attempts = 20;
  /// The longest that any one wait may last. After three conflicts, a unit blocks the writers of
  /// the data that it reads, so that it can finish; this also limits how long each attempt blocks
  /// them. `std::nullopt` means StorageOptions::timeout.
  std::optional<std::chrono::milliseconds> timeout{};
  /// A stop request makes the unit's waits throw Cancelled. It also cancels the unit itself, unless
  /// the unit's commit has begun to move a branch.
  std::stop_token stop{};
};

/// What happened to a document.
enum class ChangeKind { added, modified, removed };

/// Says that one document was added, modified or removed.
struct DocumentChange {
  /// The name of the document's collection.
  std::string collection{};
  /// The document's id.
  std::string id{};
  /// What happened to it.
  ChangeKind kind = ChangeKind::modified;
  /// Where the document is. The ref is its branch, or empty for a document in the database.
  ProjectPath path{};

  /// Compares all the members.
  bool operator==(const DocumentChange&) const = default;
};

/// One value that differs between two versions of a document.
struct FieldDiff {
  /// The JSON pointer of the value. It is empty when the whole document was added or removed. A
  /// removed element of a list with TANDEM_KEY has the index that it had before.
  std::string field{};
  /// The value on each side of the diff, or `std::nullopt` on a side that lacks the value.
  std::optional<nlohmann::json> before{};
  /// The value on the later side, or `std::nullopt` if that lacks it.
  std::optional<nlohmann::json> after{};
};

/// A branch that a unit of work created, moved or deleted.
struct BranchCommit {
  /// The repository's path or URL.
  std::string repository{};
  /// The branch's name.
  std::string branch{};
  /// The commit that the unit left the branch at. Empty if the unit deleted the branch.
  std::string commit{};
};

/// The documents and the branches that a committed unit of work changed.
struct Receipt {
  /// The documents that the unit added, modified or removed.
  std::vector<DocumentChange> changes{};
  /// The branches that it created, moved or deleted.
  std::vector<BranchCommit> commits{};
};

/// A type that UnitOfWork::publish() accepts: a struct with TANDEM_FIELDS, and a member that gives
/// the name under which its events are stored:
///
///     static constexpr auto event_name = "runbook-started";
template <class T>
concept DomainEvent = detail::Listed<T> && requires { std::string_view(T::event_name); };

class UnitOfWork;

/// A function that can run in a unit of work: it takes either no argument or a `UnitOfWork&`.
template <class F>
concept UnitFunction = std::invocable<F&> || std::invocable<F&, UnitOfWork&>;

namespace detail {

using UnitBody = std::function<void(UnitOfWork&)>;

template <UnitFunction F>
auto call_in_unit(F& function, UnitOfWork& unit) {
  if constexpr (std::invocable<F&, UnitOfWork&>) {
    return function(unit);
  } else {
    return function();
  }
}

/// Has `runner` call `function` as a UnitBody, and returns the result of the last call.
template <UnitFunction F, std::invocable<const UnitBody&> Runner>
auto result_in_unit(F& function, const Runner& runner) {
  const auto invoke = [&](UnitOfWork& unit) { return detail::call_in_unit(function, unit); };
  using Result = std::invoke_result_t<decltype(invoke), UnitOfWork&>;
  if constexpr (std::is_void_v<Result>) {
    runner(invoke);
  } else {
    std::optional<Result> result;
    runner([&](UnitOfWork& unit) { result.emplace(invoke(unit)); });
    return Result(std::move(*result));
  }
}

}  // namespace detail

/// A transaction that spans Git and the database: all of its changes take effect, or none does.
/// Each retry gets a new unit. Only one thread at a time may use a unit.
class UnitOfWork {
 public:
  /// Takes over the other object, which must not be used afterwards.
  UnitOfWork(UnitOfWork&&) noexcept = default;
  /// Takes over the other object, which must not be used afterwards.
  UnitOfWork& operator=(UnitOfWork&& other) noexcept;
  /// If the unit came from begin() or begin_detached() and has not committed, discards its changes.
  ~UnitOfWork();

  /// Returns a store that uses this unit and its scope(), whichever thread calls it. Use it in
  /// coroutines and other code that moves between threads.
  template <detail::RequiredStorable T>
  [[nodiscard]] DocumentStore<T> store(std::string_view collection = {}) const {
    return DocumentStore<T>(detail::Store(binding(), typeid(T), collection));
  }
  /// Returns this unit's own scope, which starts as a copy of the scope of the thread that began
  /// it.
  [[nodiscard]] ProjectScope scope() const { return ProjectScope(binding()); }

  /// Returns the changes to documents that the unit has made so far. Hooks may add more at commit.
  [[nodiscard]] std::vector<DocumentChange> pending_changes() const;
  /// Returns the values in which a document now differs from what the unit read. A document that is
  /// added or removed is one difference, of its whole JSON. The result is empty if the unit has not
  /// changed the document.
  [[nodiscard]] std::vector<FieldDiff> changed_fields(const DocumentChange& change) const;

  /// Like UnitOfWorkExecutor::run_nested(), in this unit, whichever thread calls it.
  template <UnitFunction F>
  auto run_nested(F&& function) const {
    return detail::result_in_unit(function, [&](const detail::UnitBody& body) { nest(body); });
  }

  /// Registers an action to run after the unit has committed and ended. Actions run once each, in
  /// the order registered, and never if the unit does not commit. An exception from an action is
  /// only reported to the Listener, since the unit has already committed.
  void after_commit(std::function<void(const Receipt&)> action) const;
  /// Registers an action that needs no Receipt.
  template <std::invocable F>
    requires(!std::invocable<F, const Receipt&>)
  void after_commit(F action) const {
    after_commit([action = std::move(action)](const Receipt&) mutable { action(); });
  }

  /// Publishes a domain event. Subscriptions to its type receive a copy if and only if the unit
  /// commits, and handle it under the path that is in scope now. Throws InvalidDocument if the
  /// event holds a value that cannot be stored.
  template <DomainEvent E>
  void publish(const E& event) const {
    publish(E::event_name, detail::type_of<E>, &event);
  }

  /// Commits a unit that came from begin() or begin_detached(); run() commits its unit itself. The
  /// unit ends whether or not the commit succeeds. If this throws anything but OutcomeUnknown, the
  /// unit has had no effect. After a Conflict, begin a new unit and repeat the work.
  Receipt commit();

 private:
  friend struct detail::PrivateAccess;
  friend class UnitOfWorkExecutor;
  enum class Role { owner, borrower };

  UnitOfWork(std::shared_ptr<detail::Unit> unit, Role role) : unit_(std::move(unit)), role_(role) {}
  [[nodiscard]] detail::Binding binding() const;
  void nest(const detail::UnitBody& body) const;
  void publish(std::string_view name, const detail::Type& type, const void* event) const;

  std::shared_ptr<detail::Unit> unit_;
  Role role_;
};

/// Runs units of work. Cheap to copy and safe to share between threads.
class UnitOfWorkExecutor {
 public:
  /// For Tandem's own use; get one from Storage::executor().
  explicit UnitOfWorkExecutor(std::shared_ptr<detail::Runtime> runtime)
      : runtime_(std::move(runtime)) {}

  /// Calls the function in a unit of work, and returns its result by value. The unit commits when
  /// the function returns, and is discarded when the function throws. After a conflict the function
  /// is called again, so put effects outside the store in UnitOfWork::after_commit().
  ///
  /// If the thread is already in a unit, the function joins that unit and `options` is ignored. If
  /// the function then throws, the outer unit cannot commit, even if the exception is caught.
  template <UnitFunction F>
  auto run(F&& function, const UnitOptions& options = {}) const {
    return call(Boundary::shared, function, options);
  }
  /// Like run(), but inside a unit it sets a savepoint. If the function throws, all that it did is
  /// undone, and the outer unit can go on: its edits, also through handles that were taken earlier,
  /// and its additions, removals, branch operations, events and after_commit() actions. What it
  /// read is still validated at commit. After a Conflict the outer unit runs again, even if the
  /// exception is caught.
  ///
  /// Handles stay valid. A reference into a container or a pointer that was restored
  /// does not. Each call compares every document that the unit holds.
  template <UnitFunction F>
  auto run_nested(F&& function, const UnitOptions& options = {}) const {
    return call(Boundary::savepoint, function, options);
  }
  /// Like run(), but always starts a new unit, even inside another. The new unit does not see the
  /// outer unit's changes, and stays committed if the outer unit fails. If the outer unit is
  /// retried, this call runs again too.
  template <UnitFunction F>
  auto run_independent(F&& function, const UnitOptions& options = {}) const {
    return call(Boundary::own, function, options);
  }

  /// Begins a new unit, which is the calling thread's current unit until it ends. The caller must
  /// call UnitOfWork::commit(), and nothing is retried. It suits middleware that cannot use run().
  [[nodiscard]] UnitOfWork begin(const UnitOptions& options = {}) const;
  /// Like begin(), but the unit is not any thread's current unit, which suits coroutines. Reach it
  /// through its own store() and scope().
  [[nodiscard]] UnitOfWork begin_detached(const UnitOptions& options = {}) const;

 private:
  enum class Boundary { shared, savepoint, own };

  template <class F>
  auto call(Boundary boundary, F& function, const UnitOptions& options) const {
    return detail::result_in_unit(
        function, [&](const detail::UnitBody& body) { execute(boundary, body, options); });
  }

  void execute(Boundary boundary, const detail::UnitBody& function,
               const UnitOptions& options) const;

  std::shared_ptr<detail::Runtime> runtime_;
};

}  // namespace tandem
