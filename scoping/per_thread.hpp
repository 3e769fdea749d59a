#pragma once

#include <concepts>
#include <list>
#include <memory>
#include <utility>

#include "tandem/errors.hpp"

namespace tandem::detail {

struct Runtime;

/// The calling thread's own T for one Storage, made on first use. It keeps its address while the
/// Storage's Runtime lives. A thread may use several Storages, so a plain `thread_local` will not
/// do.
template <std::default_initializable T>
[[nodiscard]] T& per_thread(const std::shared_ptr<Runtime>& runtime) {
  thread_local std::list<std::pair<std::weak_ptr<Runtime>, T>> all;
  if (!runtime) throw UsageError("this object has been moved from");
  for (auto& [owner, value] : all) {
    if (!owner.owner_before(runtime) && !runtime.owner_before(owner)) return value;
  }
  all.remove_if([](const auto& each) { return each.first.expired(); });
  return all.emplace_back(runtime, T()).second;
}

}  // namespace tandem::detail
