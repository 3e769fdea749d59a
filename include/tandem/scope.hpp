#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "tandem/detail/store.hpp"
#include "tandem/project_path.hpp"

namespace tandem {
namespace detail {
class ScopeStack;
}

/// Keeps a path in scope until it is destroyed.
class [[nodiscard]] ScopeGuard {
 public:
  ScopeGuard(ScopeGuard&&) noexcept = default;
  ScopeGuard& operator=(ScopeGuard&& other) noexcept;
  ~ScopeGuard();

 private:
  friend class ProjectScope;
  ScopeGuard() = default;

  std::shared_ptr<detail::ScopeStack> stack_;
  std::shared_ptr<const ProjectPath> path_;
};

/// Says which project the stores mean. From Storage it is the calling thread's scope, and safe to
/// share; from a UnitOfWork it is that unit's own. There is no default project.
class ProjectScope {
 public:
  explicit ProjectScope(detail::Binding binding) : binding_(std::move(binding)) {}

  /// Pushes nest, inside or outside a unit. Throws UsageError for a name that nothing can have;
  /// whether the project and ref exist is found when a store first uses them.
  ScopeGuard push(ProjectPath path) const;
  [[nodiscard]] std::optional<ProjectPath> current() const;

  /// A function that calls `function` with the present scope pushed, on whatever thread it runs.
  template <std::move_constructible F>
  [[nodiscard]] auto carry(F function) const {
    return [scope = ProjectScope({binding_.runtime}), path = current().value_or(ProjectPath{}),
            function = std::move(function)](auto&&... arguments) mutable -> decltype(auto) {
      const auto pushed = scope.push(path);
      return std::invoke(function, std::forward<decltype(arguments)>(arguments)...);
    };
  }

 private:
  detail::Binding binding_;
};

}  // namespace tandem
