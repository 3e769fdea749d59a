#include <algorithm>
#include <array>
#include <exception>
#include <utility>

#include "backends/postgres/connection.hpp"
#include "backends/postgres/lock_statements.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

bool first_value(Result result) {
  ResultRows rows(std::move(result));
  return rows.next() && rows.integer(0) != 0;
}

}  // namespace

bool PostgresConnection::lock(LockKey key, const WaitLimit& wait_limit) {
  const bool waits = wait_limit.timeout.count() > 0;
  if (waits) require_idle();
  require_sound();
  if (std::ranges::count(held_, key) != 0) {
    std::erase(unlock_later_, key);
    return true;
  }
  // A lock on a standby, or on a former primary, would exclude none of the writers.
  if (waits) require_primary();
  if (session_->read_only() || target_->writes() == Writes::refused) return false;
  settle_home();
  const auto timeout = std::to_string(server_timeout(wait_limit));
  const std::array<Parameter, 2> parameters{salted(key), timeout};
  try {
    if (!waits) {
      add("SELECT pg_try_advisory_lock($1)", std::span(parameters).first(1));
      if (!first_value(send(wait_limit_.deadline()))) return false;
    } else {
      if (wait_limit.stop.stop_requested()) wait_limit.deadline().give_up("a lock");
      add("SELECT pg_advisory_lock($1) FROM set_config('lock_timeout', $2, true)", parameters);
      send(wait_limit.deadline());
    }
  } catch (const Error&) {
    if (begun_) failure_ = std::current_exception();
    if (!waits || !pipeline().open()) throw;
    // The lock can be granted just as the wait fails.
    release(key);
    if (wait_limit.stop.stop_requested() || pipeline().last_state() != "55P03") throw;
    return false;
  }
  held_.push_back(key);
  return true;
}

void PostgresConnection::unlock(LockKey key) noexcept {
  if (std::ranges::count(held_, key) == 0) return;
  try {
    if (begun_) flush();
  } catch (const std::exception&) {
    // A failed transaction runs no statement.
    return unlock_later_.push_back(key);
  }
  std::erase(held_, key);
  release(key);
}

std::function<bool()> PostgresConnection::ask_if_locked(std::span<const LockKey> keys) {
  require_sound();
  std::string others;
  for (const auto key : keys)
    if (std::ranges::count(held_, key) == 0) append_element(others, std::to_string(salted(key)));
  const std::shared_ptr rows = others.empty() ? nullptr : ask(probe_session_locks, {others});
  return [rows] { return rows && rows->next() && rows->integer(0) != 0; };
}

void PostgresConnection::release(LockKey key) noexcept {
  quietly([&] {
    pipeline().add("SELECT pg_advisory_unlock($1)", std::array<Parameter, 1>{salted(key)});
    pipeline().finish(cleanup_deadline());
  });
}

void PostgresConnection::unlock_deferred() noexcept {
  for (const auto key : std::exchange(unlock_later_, {})) unlock(key);
}

}  // namespace tandem::detail::postgres
