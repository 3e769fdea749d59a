#include "unitofwork/api/current_unit.hpp"

#include <ranges>

#include "unitofwork/commit/fairness_keys.hpp"

namespace tandem::detail {

std::shared_ptr<Unit> UnitStack::innermost() {
  for (; !units_.empty(); units_.pop_back()) {
    auto unit = units_.back().lock();
    if (unit && unit->state() != Unit::State::ended) return unit;
  }
  return nullptr;
}

std::size_t UnitStack::depth() {
  std::size_t connections = 0;
  std::erase_if(units_, [&](const std::weak_ptr<Unit>& each) {
    const auto unit = each.lock();
    if (!unit || unit->state() == Unit::State::ended) return true;
    connections += unit->context().lock == nullptr ? 1U : 2U;
    return false;
  });
  return connections;
}

const FairnessLock* UnitStack::fairness_lock() {
  for (const auto& each : units_ | std::views::reverse) {
    const auto unit = each.lock();
    if (unit && unit->state() != Unit::State::ended && unit->context().lock != nullptr) {
      return unit->context().lock;
    }
  }
  return nullptr;
}

void UnitStack::note_inner_commit(const Receipt& receipt) {
  for (const auto& each : units_) {
    const auto unit = each.lock();
    if (!unit || unit->state() == Unit::State::ended) continue;
    if (auto* inner = unit->context().inner_commits) inner->keys.merge(keys_changed_by(receipt));
  }
}

CurrentUnit::CurrentUnit(const Binding& binding)
    : unit(binding.unit ? binding.unit : UnitStack::of(binding.runtime).innermost()),
      scope((binding.scope ? binding.scope : thread_scope(binding.runtime))->top()) {
  if (!unit) {
    throw UsageError(
        "this thread is in no unit of work; make the call inside UnitOfWorkExecutor::run");
  }
  unit->check_open();
}

LockingConnection borrow_connection(const std::shared_ptr<Runtime>& runtime,
                                    const UnitOptions& unit) {
  const auto depth = UnitStack::of(runtime).depth();
  return {runtime->pool, runtime->options.wait_limit(unit), depth};
}

}  // namespace tandem::detail
