#include "backends/postgres/connection.hpp"

#include <algorithm>
#include <array>
#include <exception>
#include <utility>

#include "backends/postgres/lock_statements.hpp"
#include "support/observe.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

constexpr std::chrono::milliseconds longest_cleanup{2000};
constexpr std::chrono::milliseconds first_pause_between_dials{20};
constexpr std::chrono::milliseconds longest_pause_between_dials{250};

// Monitoring would count each ROLLBACK as a failure.
constexpr std::string_view end_snapshot = "END";

}  // namespace

PostgresConnection::PostgresConnection(std::shared_ptr<Target> target, const WaitLimit& wait_limit,
                                       Listener* listener)
    : target_(std::move(target)),
      wait_limit_(wait_limit),
      listener_(listener),
      session_(target_->open(Need::reading, wait_limit.deadline())) {}

// Physical replication keeps all three numbers. A dump restored elsewhere has another cluster or
// database, as has a copy of a template; one restored in place has another table.
std::string PostgresConnection::identity() {
  if (!session_->identity.empty()) return session_->identity;
  ResultRows row(attempt([&] {
    add_once(concat("SELECT ",
                    session_->may_identify_cluster
                        ? "(SELECT to_hex(system_identifier) FROM pg_control_system())"
                        : "NULL",
                    ", oid, to_regclass('tandem_meta')::oid FROM pg_database WHERE datname = "
                    "current_database()"));
    return trip();
  }));
  if (!row.next()) throw Unavailable(concat(target_->name(), " does not list its databases"));
  auto identity = concat(row.text(0), 'x', row.text(1), 'x', row.text(2));
  if (!row.is_null(2)) session_->identity = identity;
  return identity;
}

void PostgresConnection::begin_snapshot() {
  require_idle();
  settle_home();
  state_ = State::snapshot;
  writing_ = false;
}

void PostgresConnection::begin_write(std::span<const TransactionLock> locks) {
  require_idle();
  require_primary();
  settle_home();
  state_ = State::write;
  writing_ = true;
  if (locks.empty()) return;
  const auto [keys, alone] = lock_arrays(locks, session_->home.salt);
  attempt([&] { add(take_transaction_locks, std::array<Parameter, 2>{keys, alone}); });
}

void PostgresConnection::commit() {
  require_sound();
  if (state_ == State::idle) throw UsageError("there is no transaction to commit");
  if (state_ == State::snapshot) {
    if (begun_) flush();
    return rollback();
  }
  attempt([&] {
    // What is known before COMMIT leaves is no cause for doubt.
    if (!pipeline().alive()) pipeline().sever();
    require_no_stop();
    add_once("COMMIT");
    const auto deadline = wait_limit_.deadline();
    try {
      send(deadline);
    } catch (const Error& error) {
      if (pipeline().open()) throw;
      if (deadline.left().count() == 0)
        throw OutcomeUnknown(
            concat(target_->name(),
                   " did not confirm the commit in time, as when its synchronous standby is away"));
      // Trying again is bad advice for what may have been committed.
      const std::string_view cause = error.what();
      throw OutcomeUnknown(std::string(cause.substr(0, cause.rfind("; try again"))));
    }
    if (!pipeline().unreplicated()) return;
    // Callers treat this as they do a lost reply, which leaves no session either.
    pipeline().close();
    throw OutcomeUnknown(concat(target_->name(), " stopped waiting for its synchronous standby"));
  });
  const bool announced = announced_;
  leave_transaction();
  // Within the transaction, NOTIFY would hold a server-wide lock while the commit is synced.
  if (announced) quietly([&] { post(concat("NOTIFY ", session_->home.channel)); });
  unlock_deferred();
}

void PostgresConnection::rollback() noexcept {
  const bool writing = begun_ && state_ == State::write;
  add_ending();
  quietly([&] {
    pipeline().post();
    if (writing) pipeline().finish(cleanup_deadline());
  });
  unlock_deferred();
}

void PostgresConnection::leave_snapshot() noexcept {
  if (state_ == State::snapshot && !failure_ && unlock_later_.empty())
    add_ending();
  else
    rollback();
}

bool PostgresConnection::usable() const {
  return session_->pipeline.alive() && !(replaceable() && target_->outdated(*session_));
}

void PostgresConnection::reconnect() {
  pipeline().close();
  sever();
  leave_transaction();
  const auto deadline = wait_limit_.deadline();
  for (auto wait = first_pause_between_dials;;
       wait = std::min(wait * 2, longest_pause_between_dials)) {
    try {
      auto fresh = target_->open(writing_ ? Need::writing : Need::reading, deadline);
      fresh->terminate(session_->backend, deadline);
      return adopt(std::move(fresh));
    } catch (const Unavailable&) {
      if (deadline.left() <= wait) throw;
    }
    pause(wait, deadline.stop);
    require_no_stop();
  }
}

void PostgresConnection::sever() noexcept {
  pipeline().sever();
  held_.clear();
  unlock_later_.clear();
}

void PostgresConnection::open_group() {
  if (const auto wanted = server_timeout(wait_limit_); wanted != timeout_) {
    timeout_ = wanted;
    if (begun_) {
      pipeline().add_once(concat("SET LOCAL lock_timeout = ", wanted));
    } else {
      post(concat("SET lock_timeout = ", wanted));
      session_timeout_ = wanted;
    }
  }
  if (state_ == State::idle || std::exchange(begun_, true)) return;
  if (state_ == State::write) return add("BEGIN", {});
  pipeline().prepare(end_snapshot, 0);
  add("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", {});
}

void PostgresConnection::add(std::string_view sql, std::span<const Parameter> parameters) {
  pipeline().add(sql, parameters);
  note(sql);
}

void PostgresConnection::add_once(std::string_view sql, std::span<const Parameter> parameters) {
  pipeline().add_once(sql, parameters);
  note(sql);
}

void PostgresConnection::note(std::string_view sql) {
  if (listener_ == nullptr || group_text_.ends_with(sql)) return;
  group_text_.append(group_text_.empty() ? "" : "; ").append(sql);
}

void PostgresConnection::post(std::string_view sql) {
  pipeline().add_once(sql);
  pipeline().post();
}

Result PostgresConnection::send(const Deadline& deadline) {
  const auto text = std::exchange(group_text_, {});
  return observe(text.empty() ? nullptr : listener_, Activity::Kind::statement, text,
                 [&] { return pipeline().finish(deadline); });
}

Deadline PostgresConnection::cleanup_deadline() const {
  return WaitLimit{std::min(wait_limit_.timeout, longest_cleanup)}.deadline();
}

void PostgresConnection::add_ending() noexcept {
  const bool begun = begun_;
  const bool sound_snapshot = state_ == State::snapshot && !failure_ && pipeline().empty();
  leave_transaction();
  if (!begun) return;
  quietly([&] {
    pipeline().post();
    if (sound_snapshot)
      pipeline().add(end_snapshot);
    else
      pipeline().add_once("ROLLBACK");
  });
}

void PostgresConnection::leave_transaction() {
  state_ = State::idle;
  begun_ = announced_ = false;
  failure_ = nullptr;
  timeout_ = session_timeout_;
  group_text_.clear();
  prefetched_ = {};
}

void PostgresConnection::adopt(std::unique_ptr<Session> session) {
  session_ = std::move(session);
  session_timeout_ = timeout_ = 0;
}

void PostgresConnection::settle_home() {
  if (session_->home.settled || !replaceable()) return;
  pipeline().post();
  target_->locate_tables(*session_, wait_limit_.deadline());
}

void PostgresConnection::require_primary() {
  require_writes_allowed();
  if (!session_->read_only()) return;
  if (!replaceable()) target_->refuse_as_read_only();
  adopt(target_->open(Need::writing, wait_limit_.deadline()));
}

void PostgresConnection::require_writes_allowed() const {
  if (target_->writes() == Writes::refused) refuse_write_to(target_->name());
}

void PostgresConnection::require_no_stop() const {
  if (wait_limit_.stop.stop_requested()) wait_limit_.deadline().give_up(target_->name());
}

void PostgresConnection::require_sound() {
  pipeline().require_open();
  if (failure_) std::rethrow_exception(failure_);
}

void PostgresConnection::require_idle() {
  require_sound();
  if (state_ != State::idle) throw UsageError("this session is already in a transaction");
}

}  // namespace tandem::detail::postgres
