#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "tandem/detail/store.hpp"
#include "tandem/project_path.hpp"

namespace tandem {

/// Keeps a path in scope until it is destroyed.
class [[nodiscard]] ScopeGuard {
 public:
  /// Takes over the other object, which must not be used afterwards.
  ScopeGuard(ScopeGuard&&) noexcept = default;
  /// Ends this guard's entry in the scope, and takes over the other's.
  ScopeGuard& operator=(ScopeGuard&& other) noexcept;
  ~ScopeGuard();

 private:
  friend class ProjectScope;
  ScopeGuard() = default;

  std::shared_ptr<detail::ScopeStack> stack_;
  std::shared_ptr<const ProjectPath> path_;
};

/// Says which project the stores work in. A scope that comes from Storage acts on the calling
/// thread, and may be shared between threads. A scope that comes from a UnitOfWork acts on that
/// unit alone. There is no default project.
class ProjectScope {
 public:
  /// For Tandem's own use; get one from Storage::scope().
  explicit ProjectScope(detail::Binding binding) : binding_(std::move(binding)) {}

  /// Puts a path in scope until the guard is destroyed. Pushes nest, inside or outside a unit of
  /// work. Throws UsageError if a name is not valid. A project or ref that does not exist is
  /// reported later, when a store first uses it.
  ScopeGuard push(ProjectPath path) const;
  /// The innermost path in scope, if there is one.
  [[nodiscard]] std::optional<ProjectPath> current() const;

  /// Wraps `function` so that it runs with the present scope pushed, on whichever thread calls it.
  template <std::move_constructible F>
  [[nodiscard]] auto carry(F function) const {
    return [scope = ProjectScope({binding_.runtime}), path = current().value_or(ProjectPath{}),
            function = std::move(function)]<class... Arguments>(
               Arguments&&... arguments) mutable -> std::invoke_result_t<F&, Arguments...> {
      const auto pushed = scope.push(path);
      return std::invoke(function, std::forward<Arguments>(arguments)...);
    };
  }

 private:
  detail::Binding binding_;
};

}  // namespace tandem
