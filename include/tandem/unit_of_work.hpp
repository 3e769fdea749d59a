#pragma once

#include <chrono>
#include <concepts>
#include <functional>
#include <memory>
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

enum class Isolation {
  /// The unit commits only if all that it read still holds.
  serializable,
  /// It still reads one snapshot, but only the documents it writes, and the constraints, are
  /// checked.
  writes_only,
};

struct UnitOptions {
  /// For Git commits and history. Empty makes one that says what changed.
  std::string message{};
  /// Empty means StorageOptions::committer.
  Author author{};
  Isolation isolation = Isolation::serializable;
  /// How many times run() calls the function before it throws ExcessiveContention.
  int attempts = 20;
  /// The longest that any one wait may last, and that an attempt after the third may hold off the
  /// writers of what it reads. Nothing means StorageOptions::timeout.
  std::optional<std::chrono::milliseconds> timeout{};
  /// Ends waits, and a unit that has not begun to move a branch, with Cancelled.
  std::stop_token stop{};
};

enum class ChangeKind { added, modified, removed };

struct DocumentChange {
  std::string collection{};
  std::string id{};
  ChangeKind kind = ChangeKind::modified;
  /// The ref is the branch, or empty for a document in the database.
  ProjectPath path{};

  bool operator==(const DocumentChange&) const = default;
};

struct BranchCommit {
  std::string repository{};
  std::string branch{};
  /// Empty for a branch that was deleted.
  std::string commit{};
};

/// What a unit committed.
struct Receipt {
  std::vector<DocumentChange> changes{};
  std::vector<BranchCommit> commits{};
};

/// A struct listed with TANDEM_FIELDS that says what it is stored as:
///
///     static constexpr auto event_name = "runbook-started";
template <class T>
concept DomainEvent = detail::Listed<T> && requires { std::string_view(T::event_name); };

/// One attempt to change Git and the database together. One thread at a time may use it.
class UnitOfWork {
 public:
  UnitOfWork(UnitOfWork&&) noexcept = default;
  UnitOfWork& operator=(UnitOfWork&& other) noexcept;
  /// Abandons a unit from begin() that has not committed.
  ~UnitOfWork();

  /// A store tied to this unit and to scope(), not to a thread: for coroutines and thread hops.
  template <Storable T>
  [[nodiscard]] DocumentStore<T> store(std::string_view collection = {}) const {
    return DocumentStore<T>(detail::Store(binding(), typeid(T), collection));
  }
  /// This unit's own scope, which starts as its thread's was when it began.
  [[nodiscard]] ProjectScope scope() const { return ProjectScope(binding()); }

  /// What committing now would change.
  [[nodiscard]] std::vector<DocumentChange> pending_changes() const;
  /// Called once, in order, after the unit has committed and ended; never if it does not. What one
  /// throws goes to the Listener: the unit has committed regardless.
  void after_commit(std::function<void(const Receipt&)> action) const;
  template <std::invocable F>
    requires(!std::invocable<F, const Receipt&>)
  void after_commit(F action) const {
    after_commit([action = std::move(action)](const Receipt&) mutable { action(); });
  }

  /// Hands a copy of the event to its subscriptions, with the path now in scope, if and only if the
  /// unit commits. Throws InvalidDocument for a value that cannot be stored.
  template <DomainEvent E>
  void publish(const E& event) const {
    publish(E::event_name, detail::type_of<E>, &event);
  }

  /// For a unit from begin(); run() commits by itself. The unit ends whatever happens. It has no
  /// effect if this throws, unless with OutcomeUnknown. After a Conflict, begin again.
  Receipt commit();

 private:
  friend struct detail::PrivateAccess;
  friend class UnitOfWorkExecutor;
  enum class Role { owner, borrower };

  UnitOfWork(std::shared_ptr<detail::Unit> unit, Role role) : unit_(std::move(unit)), role_(role) {}
  [[nodiscard]] detail::Binding binding() const;
  void publish(std::string_view name, const detail::Type& type, const void* event) const;

  std::shared_ptr<detail::Unit> unit_;
  Role role_;
};

/// A function that takes nothing, or the UnitOfWork.
template <class F>
concept UnitFunction = std::invocable<F&> || std::invocable<F&, UnitOfWork&>;

namespace detail {
template <UnitFunction F>
auto call_in_unit(F& function, UnitOfWork& unit) {
  if constexpr (std::invocable<F&, UnitOfWork&>) {
    return function(unit);
  } else {
    return function();
  }
}
}  // namespace detail

/// Runs units of work. Cheap to copy and safe to share between threads.
class UnitOfWorkExecutor {
 public:
  explicit UnitOfWorkExecutor(std::shared_ptr<detail::Runtime> runtime)
      : runtime_(std::move(runtime)) {}

  /// Calls the function in a unit and returns its result, by value. Commits when it returns,
  /// abandons when it throws, and calls it again after a conflict; so keep other effects in
  /// after_commit(). Inside a unit it joins that unit, ignores `options`, and dooms the unit if
  /// the function throws.
  template <UnitFunction F>
  auto run(F&& function, const UnitOptions& options = {}) const {
    return call(Boundary::shared, function, options);
  }
  /// As run(), but always a unit of its own, which does not see the outer unit's changes and stays
  /// committed if that fails. It runs again if the outer unit does.
  template <UnitFunction F>
  auto run_independent(F&& function, const UnitOptions& options = {}) const {
    return call(Boundary::own, function, options);
  }

  /// For middleware: a unit of its own that is the calling thread's current one until it ends.
  [[nodiscard]] UnitOfWork begin(const UnitOptions& options = {}) const;
  /// For coroutines: a unit that no thread has as its current one. Use its store() and scope().
  [[nodiscard]] UnitOfWork begin_detached(const UnitOptions& options = {}) const;

 private:
  enum class Boundary { shared, own };

  template <class F>
  auto call(Boundary boundary, F& function, const UnitOptions& options) const {
    const auto invoke = [&](UnitOfWork& unit) { return detail::call_in_unit(function, unit); };
    using Result = std::invoke_result_t<decltype(invoke), UnitOfWork&>;
    if constexpr (std::is_void_v<Result>) {
      execute(boundary, invoke, options);
    } else {
      std::optional<Result> result;
      execute(boundary, [&](UnitOfWork& unit) { result.emplace(invoke(unit)); }, options);
      return Result(std::move(*result));
    }
  }

  void execute(Boundary boundary, const std::function<void(UnitOfWork&)>& function,
               const UnitOptions& options) const;

  std::shared_ptr<detail::Runtime> runtime_;
};

}  // namespace tandem
