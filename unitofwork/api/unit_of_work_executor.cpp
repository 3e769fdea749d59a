#include "unitofwork/api/retry.hpp"

namespace tandem {

void UnitOfWorkExecutor::execute(Boundary boundary, const detail::UnitBody& function,
                                 const UnitOptions& options) const {
  const auto call = [&](const std::shared_ptr<detail::Unit>& unit) {
    UnitOfWork borrowed(unit, UnitOfWork::Role::borrower);
    function(borrowed);
  };
  const auto outer =
      boundary == Boundary::own ? nullptr : detail::UnitStack::of(runtime_).innermost();
  if (!outer || outer->state() != detail::Unit::State::open) {
    detail::run_unit(runtime_, options, call);
    return;
  }
  if (boundary == Boundary::savepoint)
    return UnitOfWork(outer, UnitOfWork::Role::borrower).nest(function);
  // A nested run() joins the enclosing unit. If it throws, that unit must not commit its half-done
  // work, even if the caller catches the exception.
  outer->check_open();
  try {
    call(outer);
  } catch (...) {
    outer->doom(std::current_exception());
    throw;
  }
}

UnitOfWork UnitOfWorkExecutor::begin_detached(const UnitOptions& options) const {
  auto& units = detail::UnitStack::of(runtime_);
  detail::check_unit_options(options);
  return {std::make_shared<detail::Unit>(
              runtime_, options, units.depth(), detail::thread_scope(runtime_)->top(),
              detail::AttemptContext{.is_exempt = units.fairness_lock() != nullptr}),
          UnitOfWork::Role::owner};
}

UnitOfWork UnitOfWorkExecutor::begin(const UnitOptions& options) const {
  auto unit = begin_detached(options);
  detail::UnitStack::of(runtime_).enter(unit.unit_);
  return unit;
}

}  // namespace tandem
