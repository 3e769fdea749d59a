#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <string_view>

#include "unitofwork/runtime/runtime.hpp"

// Scheduled jobs. Each job has a row with the time of its last run, and a session lock that is held
// while it runs, so across all nodes it runs once for each interval. The lock dies with its
// process, and the row is written only after a run, so another node repeats a run that was cut
// short.
namespace tandem::detail {

/// The prefix of the names of Tandem's own jobs.
inline constexpr std::string_view own_job_prefix = "tandem.";

struct Job {
  /// Whether one node runs the job for all, or each node runs it for itself.
  enum class Nodes { one, each };

  std::string name;
  std::chrono::nanoseconds interval;
  std::function<void(const std::stop_token&)> function;
  /// Before this time, this node does not even ask the database whether the job is due.
  TimePoint not_before = TimePoint::min();
  Nodes nodes = Nodes::one;
};

/// Starts the job's thread. A job that has never run is due at once.
Worker start_job(const std::shared_ptr<Runtime>& runtime, Job job);
/// Records a run at the present time, unless the job has run before, so that it first waits an
/// interval.
void postpone_first_run(const std::shared_ptr<Runtime>& runtime, std::string_view name);

}  // namespace tandem::detail
