#include "events/jobs/worker.hpp"

#include "support/observe.hpp"
#include "unitofwork/api/current_unit.hpp"

namespace tandem {
namespace detail {

std::string error_text(const std::exception_ptr& error) {
  if (!error) return {};
  try {
    std::rethrow_exception(error);
  } catch (const std::exception& known) {
    return *known.what() != '\0' ? known.what() : "an exception with no message";
  } catch (...) {
    return std::string(unknown_exception);
  }
}

TimePoint later_by(TimePoint time, std::chrono::nanoseconds duration) {
  return time > TimePoint::max() - duration ? TimePoint::max() : time + duration;
}

SharedThread::~SharedThread() {
  join();
  if (thread_.joinable()) thread_.detach();
}

void SharedThread::join() noexcept {
  if (is_current()) return;
  const std::scoped_lock lock(mutex_);
  if (thread_.joinable()) thread_.join();
}

void Task::run() {
  using namespace std::chrono_literals;
  constexpr std::chrono::milliseconds shortest_pause = 50ms;
  constexpr std::chrono::milliseconds longest_pause = 2s;
  for (auto next_pause = shortest_pause; !stop_.stop_requested();) {
    const bool succeeded =
        report_failure(runtime_->options.listener.get(), Activity::Kind::job, name_, [&] {
          try {
            work();
            if (const std::scoped_lock lock(mutex_); task_error_) task_error_ = nullptr;
            wait_for_work();
          } catch (...) {
            if (stop_.stop_requested()) return;
            const std::scoped_lock lock(mutex_);
            task_error_ = std::current_exception();
            throw;
          }
        });
    // Pause in real time and not by the Storage's clock, so that a test's stopped clock cannot keep
    // the task from noticing that the database is back.
    if (!succeeded) pause(next_pause, stop());
    next_pause = succeeded ? shortest_pause : std::min(2 * next_pause, longest_pause);
  }
}

void Task::wait_until_idle(std::chrono::milliseconds timeout) {
  // Poll, since a worker on another node may do the work, and does not announce it.
  constexpr std::chrono::milliseconds between_looks(20);
  const auto deadline = WaitLimit{timeout}.deadline();
  std::function<bool(LockingConnection&)> reached;
  std::exception_ptr unreachable;
  do {
    if (stop_.stop_requested()) {
      const std::scoped_lock lock(mutex_);
      if (fatal_error_) std::rethrow_exception(fatal_error_);
      throw Cancelled(concat("the worker of ", title_, " has been stopped"));
    }
    const auto seen = runtime_->feed_grew.count();
    try {
      auto locking = borrow_connection(runtime_);
      const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline.left());
      locking.set_wait_limit({std::max<std::chrono::milliseconds>(left, std::chrono::seconds(1))});
      if (!reached) reached = idle_test(locking);
      if (reached(locking)) return;
      unreachable = nullptr;
    } catch (const Unavailable&) {
      unreachable = std::current_exception();
    }
    runtime_->feed_grew.wait(seen, WaitLimit{between_looks, stop()}.deadline());
  } while (!deadline.over());
  const auto cause = error_text(unreachable ? unreachable : error());
  throw Unavailable(concat("timed out waiting for ", title_, " to be idle",
                           cause.empty() ? "" : "; its latest failure: ", cause));
}

std::exception_ptr Task::error() const {
  const std::scoped_lock lock(mutex_);
  if (fatal_error_) return fatal_error_;
  return task_error_ ? task_error_ : user_error_;
}

void Task::set_user_error(std::exception_ptr failure) {
  const std::scoped_lock lock(mutex_);
  user_error_ = std::move(failure);
  task_error_ = nullptr;
}

void Task::give_up(std::exception_ptr reason) {
  if (const std::scoped_lock lock(mutex_); !fatal_error_) fatal_error_ = std::move(reason);
  request_stop();
}

}  // namespace detail

Worker::Worker(std::unique_ptr<detail::WorkerThread> thread) : thread_(std::move(thread)) {}
Worker::Worker(Worker&& other) noexcept = default;
Worker& Worker::operator=(Worker&& other) noexcept = default;
Worker::~Worker() = default;

void Worker::wait_until_idle(std::optional<std::chrono::milliseconds> timeout) const {
  if (!thread_) throw UsageError("this Worker has been moved from");
  auto& task = *thread_->task;
  if (thread_->thread.is_current()) throw UsageError(task.title() + " cannot wait for itself");
  task.wait_until_idle(std::max(timeout.value_or(task.runtime()->options.timeout), {}));
}

void Worker::stop() noexcept {
  if (!thread_) return;
  thread_->task->request_stop();
  thread_->thread.join();
}

std::exception_ptr Worker::error() const { return thread_ ? thread_->task->error() : nullptr; }

}  // namespace tandem
