#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {

/// What one thread has in scope and under way, in one Storage.
class ThreadContext {
 public:
  /// The calling thread's. It stays at one address while the Runtime lives.
  [[nodiscard]] static ThreadContext& of(const std::shared_ptr<Runtime>& runtime);

  [[nodiscard]] const std::shared_ptr<ScopeStack>& scope() const { return scope_; }
  /// The innermost one that has not ended, or null.
  [[nodiscard]] std::shared_ptr<Unit> unit();
  /// The fairness lock of the innermost unit under way that has one, or null.
  [[nodiscard]] const FairnessLock* fairness_lock();
  /// For a new LockingConnection: how many connections the units under way may hold.
  [[nodiscard]] std::size_t depth();
  /// It is current until it ends.
  void enter(const std::shared_ptr<Unit>& unit) { units_.push_back(unit); }

 private:
  std::weak_ptr<Runtime> runtime_;
  std::shared_ptr<ScopeStack> scope_ = std::make_shared<ScopeStack>();
  std::vector<std::weak_ptr<Unit>> units_;
};

/// The open unit that a call means, and the path in scope for it.
struct Call {
  /// Throws UsageError, or as Unit::check_open() does.
  explicit Call(const Binding& binding);

  std::shared_ptr<Unit> unit;
  PathPtr scope;
};

/// Throws UsageError.
void check_unit_options(const UnitOptions& options);

[[nodiscard]] inline WaitLimit wait_limit_of(const Runtime& runtime, const UnitOptions& options) {
  return {options.timeout.value_or(runtime.options.timeout), options.stop};
}

/// A LockingConnection of its own, for a call that is no unit of work.
[[nodiscard]] LockingConnection borrow_connection(const std::shared_ptr<Runtime>& runtime);

/// As UnitOfWorkExecutor::run_independent, for Tandem's own units, which may hold a fairness
/// lock from their first attempt, and for as long as they take.
Receipt run_unit(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options,
                 const std::function<void(const std::shared_ptr<Unit>&)>& function,
                 std::optional<LockKey> fairness_key = std::nullopt);

}  // namespace tandem::detail
