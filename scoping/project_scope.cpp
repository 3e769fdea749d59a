#include "scoping/paths.hpp"
#include "scoping/scope_stack.hpp"
#include "tandem/scope.hpp"

namespace tandem {
namespace {

const std::shared_ptr<detail::ScopeStack>& stack_of(const detail::Binding& binding) {
  return binding.scope ? binding.scope : detail::thread_scope(binding.runtime);
}

}  // namespace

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
  const auto& stack = stack_of(binding_);
  ScopeGuard guard;
  guard.path_ = std::make_shared<const ProjectPath>(std::move(path));
  stack->push(guard.path_);
  guard.stack_ = stack;
  return guard;
}

std::optional<ProjectPath> ProjectScope::current() const {
  const auto path = stack_of(binding_)->top();
  return path->space.empty() ? std::nullopt : std::optional(*path);
}

}  // namespace tandem
