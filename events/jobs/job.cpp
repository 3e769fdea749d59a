#include "events/jobs/job.hpp"

#include "events/feed/feed_reader.hpp"
#include "events/jobs/worker.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/thread_context.hpp"

namespace tandem::detail {
namespace {

/// `on_conflict` says what happens to a job that has a row.
void write_job(Connection& connection, std::string_view name, TimePoint began,
               std::string_view on_conflict) {
  WriteTransaction transaction(connection, lock_key({"job", name}));
  connection.execute(
      concat("INSERT INTO tandem_jobs VALUES ($1, $2) ON CONFLICT (name) DO ", on_conflict),
      {name, stored_time(began)});
  transaction.commit();
}

class JobTask final : public Task {
 public:
  JobTask(const std::shared_ptr<Runtime>& runtime, Job job)
      : Task(runtime, job.name, "the job " + quote(job.name)),
        job_(std::move(job)),
        key_(lock_key({"running the job", name()})),
        due_(job_.not_before) {}

 private:
  void work() override {
    taken_ = false;
    record_run();
    if (runtime()->now() < due_) return;
    if (job_.nodes == Job::Nodes::each) {
      due_ = later_by(run_once(), job_.interval);
      return;
    }
    {
      auto locking = own_connection();
      if (!is_due(locking.connection())) return;
      taken_ = locking.connection().any_locked({&key_, 1});
      if (taken_) return;
    }
    // Not from the pool, all of which the job's own units may need.
    const auto holder = runtime()->database->connect({runtime()->options.timeout, stop()});
    taken_ = !holder->lock(key_, {.timeout = {}});
    if (taken_ || !is_due(*holder)) return;
    const auto began = run_once();
    if (stop().stop_requested()) return;
    unrecorded_ = began;
    due_ = later_by(began, job_.interval);
    record_run();
  }

  void rest() override {
    // Nothing announces that the node with the job has finished it, or has died.
    constexpr std::chrono::milliseconds while_taken(250);
    if (taken_) {
      pause(while_taken, stop());
    } else {
      runtime()->options.clock->sleep_until(due_, stop());
    }
  }

  std::function<bool(LockingConnection&)> goal(LockingConnection& /*locking*/) override {
    return [this, asked = runtime()->now()](LockingConnection& locking) {
      return next_run(locking.connection()) > asked;
    };
  }

  [[nodiscard]] TimePoint next_run(Connection& connection) const {
    const ReadTransaction snapshot(connection);
    const auto rows = connection.query("SELECT began FROM tandem_jobs WHERE name = $1", {name()});
    return rows->next() ? later_by(time_from(rows->integer(0)), job_.interval) : TimePoint::min();
  }

  bool is_due(Connection& connection) {
    due_ = next_run(connection);
    return runtime()->now() >= due_;
  }

  /// When it began.
  TimePoint run_once() {
    const auto began = runtime()->now();
    try {
      observe(runtime()->listener(), Activity::Kind::job, name(), [&] { job_.function(stop()); });
      set_outcome(nullptr);
    } catch (...) {
      if (!stop().stop_requested()) set_outcome(std::current_exception());
    }
    return began;
  }

  void record_run() {
    if (!unrecorded_) return;
    // A stop must not make a finished run count for nothing.
    constexpr std::chrono::seconds brief(5);
    LockingConnection locking(*runtime(), runtime()->wait_limit().at_most(brief), 0);
    write_job(locking.connection(), name(), *unrecorded_,
              "UPDATE SET began = $2 WHERE tandem_jobs.began < $2");
    unrecorded_.reset();
  }

  Job job_;
  LockKey key_;
  TimePoint due_;
  /// Another worker is running it.
  bool taken_ = false;
  std::optional<TimePoint> unrecorded_;
};

}  // namespace

Worker start_job(const std::shared_ptr<Runtime>& runtime, Job job) {
  return Worker(std::make_unique<WorkerThread>(std::make_shared<JobTask>(runtime, std::move(job))));
}

void postpone_first_run(const std::shared_ptr<Runtime>& runtime, std::string_view name) {
  auto locking = borrow_connection(runtime);
  write_job(locking.connection(), name, runtime->now(), "NOTHING");
}

}  // namespace tandem::detail
