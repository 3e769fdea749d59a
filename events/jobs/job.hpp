#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <string_view>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

/// Starts the names of Tandem's own jobs.
inline constexpr std::string_view own_job_prefix = "tandem.";

struct Job {
  enum class Nodes { one, each };

  std::string name;
  std::chrono::nanoseconds interval;
  std::function<void(const std::stop_token&)> function;
  /// Until then, this node does not even ask whether it is due.
  TimePoint not_before = TimePoint::min();
  Nodes nodes = Nodes::one;
};

/// A job that has never begun is due at once.
Worker start_job(const std::shared_ptr<Runtime>& runtime, Job job);
/// Counts the job as begun now, unless it has been before.
void postpone_first_run(const std::shared_ptr<Runtime>& runtime, std::string_view name);

}  // namespace tandem::detail
