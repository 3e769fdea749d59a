#pragma once

#include <memory>
#include <vector>

#include "unitofwork/tracking/unit.hpp"

// How a store finds its unit of work. Stores are long-lived and shared, and are not given the unit
// as an argument, so each thread keeps a stack of the units that it has under way.
namespace tandem::detail {

/// The units that one thread has under way in one Storage.
class UnitStack {
 public:
  [[nodiscard]] static UnitStack& of(const std::shared_ptr<Runtime>& runtime) {
    return per_thread<UnitStack>(runtime);
  }

  /// The innermost unit that has not ended, or null.
  [[nodiscard]] std::shared_ptr<Unit> innermost();
  /// The fairness lock of the innermost unit that has one, or null.
  [[nodiscard]] const FairnessLock* fairness_lock();
  /// How many connections these units may be holding; see LockingConnection's `depth`.
  [[nodiscard]] std::size_t depth();
  /// Tells the units that are under way that another has committed on their thread.
  void note_inner_commit(const Receipt& receipt);
  /// Makes a unit the innermost one, until it ends.
  void enter(const std::shared_ptr<Unit>& unit) { units_.push_back(unit); }

 private:
  std::vector<std::weak_ptr<Unit>> units_;
};

/// The open unit that a call on a store belongs to, and the path in scope for that call.
struct CurrentUnit {
  /// Throws UsageError if there is no such unit, and otherwise what Unit::check_open() throws.
  explicit CurrentUnit(const Binding& binding);

  std::shared_ptr<Unit> unit;
  PathPtr scope;
};

/// A connection for a call that is not a unit of work. `unit` gives its timeout and stop token.
[[nodiscard]] LockingConnection borrow_connection(const std::shared_ptr<Runtime>& runtime,
                                                  const UnitOptions& unit = {});

}  // namespace tandem::detail
