#include "storage/background.hpp"

#include "events/feed/watcher.hpp"
#include "events/jobs/job.hpp"
#include "events/jobs/upkeep.hpp"
#include "events/jobs/work_queue.hpp"
#include "events/subscriptions/subscriber.hpp"
#include "support/independent_steps.hpp"
#include "unitofwork/api/retry.hpp"

// The calls of Storage that start threads: watchers, subscriptions, jobs and work queues.
namespace tandem {
namespace detail {
namespace {

std::shared_ptr<Runtime> not_moved_from(const std::shared_ptr<Runtime>& runtime) {
  if (!runtime) throw UsageError("this Storage has been moved from");
  return runtime;
}

/// Returns the object in `slot`, after making it if it has no other user at present.
template <class T, class Argument>
std::shared_ptr<T> share(std::mutex& mutex, std::weak_ptr<T>& slot, const Argument& argument) {
  const std::scoped_lock lock(mutex);
  auto shared = slot.lock();
  if (!shared) slot = shared = std::make_shared<T>(argument);
  return shared;
}

std::shared_ptr<FeedListener> feed_listener_in(Background* background,
                                               const std::shared_ptr<Runtime>& runtime) {
  // Reading the feed needs a writable store: readers number its rows and record their progress.
  not_moved_from(runtime)->options.require_writable("watch or subscribe to changes");
  return share(background->mutex, background->feed_listener, runtime);
}

}  // namespace

Background::Background(const std::shared_ptr<Runtime>& runtime) {
  if (runtime->options.upkeep == Upkeep::background && !runtime->options.read_only)
    upkeep = start_upkeep(runtime);
}

}  // namespace detail

void Storage::run_upkeep() const {
  detail::not_moved_from(runtime_)->options.require_writable("run upkeep");
  detail::run_all_upkeep(runtime_);
}

Watcher Storage::watch(const WatchOptions& options) const {
  const auto feed_listener = detail::feed_listener_in(background_.get(), runtime_);
  return detail::share(background_->mutex, background_->dispatcher, feed_listener)->watch(options);
}

Worker Storage::start(std::string_view name, detail::Subscriber subscriber,
                      const SubscriptionOptions& options) const {
  return detail::start_subscriber(detail::feed_listener_in(background_.get(), runtime_), name,
                                  std::move(subscriber), options);
}

Worker Storage::schedule(std::string_view name, std::chrono::nanoseconds interval,
                         std::function<void(const std::stop_token&)> job,
                         const JobOptions& options) const {
  detail::not_moved_from(runtime_)->options.require_writable("schedule a job");
  detail::check_plain_name("a job", name);
  if (name.starts_with(detail::own_job_prefix)) {
    throw UsageError(detail::concat("names of jobs that start with ",
                                    detail::quote(detail::own_job_prefix), " are Tandem's own"));
  }
  if (interval.count() <= 0 || !job) {
    throw UsageError("the job " + detail::quote(name) +
                     " needs a positive interval and a function");
  }
  if (options.first == JobOptions::First::after_interval)
    detail::postpone_first_run(runtime_, name);
  return detail::start_job(runtime_, {std::string(name), interval, std::move(job)});
}

void Storage::for_each_project(const std::function<void(const Project&)>& visit,
                               const VisitOptions& options) const {
  if (!visit) throw UsageError("for_each_project was given an empty function");
  detail::IndependentSteps steps(options.unit.stop);
  for (const auto& listed : projects().list(options.space)) {
    const ProjectPath path{listed.id.space, listed.id.project};
    steps.run([&] {
      const auto pushed = scope().push(path);
      detail::run_unit(runtime_, options.unit, [&](const std::shared_ptr<detail::Unit>& unit) {
        unit->refs().begin_snapshot(path);
        // The project may have been removed since it was listed.
        if (const auto* project = unit->snapshot().find_project(listed.id)) visit(*project);
      });
    });
  }
  steps.finish();
}

WorkQueue Storage::work_queue(const QueueOptions& options) const {
  return WorkQueue(std::make_unique<detail::Queue>(detail::not_moved_from(runtime_), options));
}

}  // namespace tandem
