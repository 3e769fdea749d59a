#include "unitofwork/api/thread_context.hpp"

#include <algorithm>
#include <list>
#include <ranges>

#include "scoping/paths.hpp"

namespace tandem {
namespace detail {

ThreadContext& ThreadContext::of(const std::shared_ptr<Runtime>& runtime) {
  thread_local std::list<ThreadContext> all;
  if (!runtime) throw UsageError("this object has been moved from");
  for (auto& context : all) {
    if (!context.runtime_.owner_before(runtime) && !runtime.owner_before(context.runtime_))
      return context;
  }
  all.remove_if([](const ThreadContext& context) { return context.runtime_.expired(); });
  auto& context = all.emplace_back();
  context.runtime_ = runtime;
  return context;
}

std::shared_ptr<Unit> ThreadContext::unit() {
  for (; !units_.empty(); units_.pop_back()) {
    auto innermost = units_.back().lock();
    if (innermost && innermost->state() != Unit::State::ended) return innermost;
  }
  return nullptr;
}

std::size_t ThreadContext::depth() {
  std::erase_if(units_, [](const std::weak_ptr<Unit>& each) {
    const auto unit = each.lock();
    return !unit || unit->state() == Unit::State::ended;
  });
  const auto has_lock = [](const std::weak_ptr<Unit>& each) {
    const auto unit = each.lock();
    return unit && unit->fairness().lock != nullptr;
  };
  return units_.size() + static_cast<std::size_t>(std::ranges::count_if(units_, has_lock));
}

const FairnessLock* ThreadContext::fairness_lock() {
  for (const auto& each : units_ | std::views::reverse) {
    const auto unit = each.lock();
    if (unit && unit->state() != Unit::State::ended && unit->fairness().lock != nullptr) {
      return unit->fairness().lock;
    }
  }
  return nullptr;
}

Call::Call(const Binding& binding) : unit(binding.unit) {
  if (unit) {
    scope = unit->scope()->top();
  } else {
    auto& context = ThreadContext::of(binding.runtime);
    unit = context.unit();
    scope = context.scope()->top();
  }
  if (!unit) {
    throw UsageError(
        "this thread is in no unit of work; make the call inside UnitOfWorkExecutor::run");
  }
  unit->check_open();
}

LockingConnection borrow_connection(const std::shared_ptr<Runtime>& runtime) {
  const auto depth = ThreadContext::of(runtime).depth();
  return {*runtime, runtime->wait_limit(), depth};
}

namespace {

const std::shared_ptr<ScopeStack>& stack_of(const Binding& binding) {
  return binding.unit ? binding.unit->scope() : ThreadContext::of(binding.runtime).scope();
}

}  // namespace
}  // namespace detail

ScopeGuard& ScopeGuard::operator=(ScopeGuard&& other) noexcept {
  ScopeGuard taken(std::move(other));
  stack_.swap(taken.stack_);
  path_.swap(taken.path_);
  return *this;
}

ScopeGuard::~ScopeGuard() {
  if (stack_) stack_->remove(path_);
}

ScopeGuard ProjectScope::push(ProjectPath path) const {
  detail::check_path(path);
  const auto& stack = detail::stack_of(binding_);
  ScopeGuard guard;
  guard.path_ = std::make_shared<const ProjectPath>(std::move(path));
  stack->push(guard.path_);
  guard.stack_ = stack;
  return guard;
}

std::optional<ProjectPath> ProjectScope::current() const {
  const auto path = detail::stack_of(binding_)->top();
  return path->space.empty() ? std::nullopt : std::optional(*path);
}

}  // namespace tandem
