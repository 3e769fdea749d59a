#include "events/jobs/job.hpp"

#include "events/feed/feed_reader.hpp"
#include "events/jobs/worker.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/current_unit.hpp"

namespace tandem::detail {
namespace {

/// Inserts the job's row. `on_conflict` is the SQL action to take if the row exists.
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
    runs_elsewhere_ = false;
    record_run();
    if (runtime()->options.now() < due_) return;
    if (job_.nodes == Job::Nodes::each) {
      due_ = later_by(run_once(), job_.interval);
      return;
    }
    {
      auto locking = own_connection();
      if (!is_due(locking.connection())) return;
      runs_elsewhere_ = locking.connection().any_locked({&key_, 1});
      if (runs_elsewhere_) return;
    }
    // Hold the lock on a connection from outside the pool, since the job's units may need the whole
    // pool.
    const auto holder = runtime()->database->connect({runtime()->options.timeout, stop()});
    runs_elsewhere_ = !holder->lock(key_, {.timeout = {}});
    if (runs_elsewhere_ || !is_due(*holder)) return;
    const auto began = run_once();
    if (stop().stop_requested()) return;
    unsaved_run_ = began;
    due_ = later_by(began, job_.interval);
    record_run();
  }

  void wait_for_work() override {
    // Poll, since the node that is running the job does not announce that it has finished or died.
    constexpr std::chrono::milliseconds poll_interval(250);
    if (runs_elsewhere_) {
      pause(poll_interval, stop());
    } else {
      runtime()->options.clock->sleep_until(due_, stop());
    }
  }

  std::function<bool(LockingConnection&)> idle_test(LockingConnection& /*locking*/) override {
    return [this, asked = runtime()->options.now()](LockingConnection& locking) {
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
    return runtime()->options.now() >= due_;
  }

  /// Calls the job's function, and returns the time at which it began.
  TimePoint run_once() {
    const auto began = runtime()->options.now();
    try {
      observe(runtime()->options.listener.get(), Activity::Kind::job, name(),
              [&] { job_.function(stop()); });
      set_user_error(nullptr);
    } catch (...) {
      if (!stop().stop_requested()) set_user_error(std::current_exception());
    }
    return began;
  }

  void record_run() {
    if (!unsaved_run_) return;
    // Ignore stop requests for a few seconds, so that a finished run is recorded and not repeated.
    constexpr std::chrono::seconds brief(5);
    LockingConnection locking(runtime()->pool, runtime()->options.wait_limit().at_most(brief), 0);
    write_job(locking.connection(), name(), *unsaved_run_,
              "UPDATE SET began = $2 WHERE tandem_jobs.began < $2");
    unsaved_run_.reset();
  }

  Job job_;
  LockKey key_;
  TimePoint due_;
  /// Set while another worker holds the lock of this job.
  bool runs_elsewhere_ = false;
  std::optional<TimePoint> unsaved_run_;
};

}  // namespace

Worker start_job(const std::shared_ptr<Runtime>& runtime, Job job) {
  return Worker(std::make_unique<WorkerThread>(std::make_shared<JobTask>(runtime, std::move(job))));
}

void postpone_first_run(const std::shared_ptr<Runtime>& runtime, std::string_view name) {
  auto locking = borrow_connection(runtime);
  write_job(locking.connection(), name, runtime->options.now(), "NOTHING");
}

}  // namespace tandem::detail
