#include "backends/postgres/pipeline.hpp"

#include <algorithm>
#include <array>
#include <future>
#include <thread>
#include <utility>

#include "backends/sql/check_parameter.hpp"
#include "support/os/random.hpp"

namespace tandem::detail::postgres {
namespace {

constexpr std::size_t most_prepared = 512;
constexpr std::size_t largest_group = 1024;
constexpr std::size_t largest_group_bytes = std::size_t{1} << 20;
constexpr std::size_t copy_chunk_bytes = std::size_t{1} << 16;
constexpr std::chrono::milliseconds grace_after_stop{100};
constexpr std::chrono::milliseconds grace_after_timeout{500};
constexpr std::chrono::milliseconds wait_for_the_session_to_end{1000};
constexpr std::chrono::milliseconds wait_for_a_suspect_host{50};

std::string_view error_field(const PGresult* error, int field) {
  const char* text = PQresultErrorField(error, field);
  return text == nullptr ? "" : text;
}

bool is_error(const Result& result) { return PQresultStatus(result.get()) == PGRES_FATAL_ERROR; }

bool starts_with_any(std::string_view state, std::initializer_list<std::string_view> prefixes) {
  return std::ranges::any_of(prefixes, [&](auto prefix) { return state.starts_with(prefix); });
}

/// Asks the server to cancel the running statement, without waiting. PQcancel() has no timeout, so
/// it runs on a thread that can be left behind if the host never answers.
std::future<void> start_cancelling(PGconn* connection) noexcept try {
  const std::shared_ptr<PGcancel> request(PQgetCancel(connection), PQfreeCancel);
  std::packaged_task<void()> send([request] {
    std::array<char, 256> error{};
    PQcancel(request.get(), error.data(), static_cast<int>(error.size()));
  });
  auto sent = send.get_future();
  std::thread(std::move(send)).detach();
  return sent;
} catch (const std::exception&) {
  // With no cancel request, the server ends the statement when it notices the closed connection.
  return {};
}

}  // namespace

Pipeline::Pipeline(const DatabaseUrl& url, const Host& host, std::shared_ptr<HostHealth> health,
                   const Deadline& deadline)
    : name_(url.name()),
      health_(std::move(health)),
      driver_(std::in_place, url.connect(host, deadline)) {
  PQsetNoticeReceiver(raw(), on_notice, this);
  check(PQsetnonblocking(raw(), 1) == 0);
  check(PQenterPipelineMode(raw()));
}

void Pipeline::add(std::string_view sql, std::span<const Parameter> parameters) {
  const auto& name = prepare(sql, parameters.size());
  const auto* values = encoder_.encode(parameters);
  check(PQsendQueryPrepared(raw(), name.c_str(), static_cast<int>(parameters.size()), values,
                            nullptr, nullptr, 0));
  count_statement(parameters);
}

void Pipeline::add_once(std::string_view sql, std::span<const Parameter> parameters) {
  check_sql_text(sql);
  const auto* values = encoder_.encode(parameters);
  check(PQsendQueryParams(raw(), std::string(sql).c_str(), static_cast<int>(parameters.size()),
                          parameter_types(sql, parameters.size()).data(), values, nullptr, nullptr,
                          0));
  count_statement(parameters);
}

const std::string& Pipeline::prepare(std::string_view sql, std::size_t parameters) {
  const auto found = prepared_.find(sql);
  if (found != prepared_.end() && found->second.parameters == parameters) return found->second.name;
  check_sql_text(sql);
  const auto types = parameter_types(sql, parameters);
  // All prepared statements are dropped now and then, to bound the server's memory. The server
  // skips DEALLOCATE after an earlier error in the group, but that is harmless: statement names are
  // never reused, and the next DEALLOCATE drops whatever was missed.
  if (++names_used_ % most_prepared == 0) {
    add_once("DEALLOCATE ALL");
    prepared_.clear();
  }
  const auto& text = unconfirmed_.emplace_back(sql);
  // A prepared statement gets a random name. Behind a pooler that shares server sessions, a name
  // that two clients both chose would run the other client's statement.
  auto& statement = prepared_[text] = {token_text(random_token()), parameters};
  check(PQsendPrepare(raw(), statement.name.c_str(), text.c_str(), static_cast<int>(parameters),
                      types.data()));
  count_statement({});
  return statement.name;
}

void Pipeline::count_statement(std::span<const Parameter> parameters) {
  ++group_size_;
  for (const auto& parameter : parameters)
    if (const auto* text = std::get_if<std::string_view>(&parameter)) group_bytes_ += text->size();
}

bool Pipeline::full() const {
  return group_size_ >= largest_group || group_bytes_ >= largest_group_bytes;
}

void Pipeline::end_group() {
  group_size_ = group_bytes_ = 0;
  check(PQpipelineSync(raw()));
}

void Pipeline::forget_unconfirmed() {
  for (const auto& sql : unconfirmed_) prepared_.erase(sql);
  unconfirmed_.clear();
}

std::shared_ptr<Result> Pipeline::keep_last_result() {
  return kept_results_[group_size_] = std::make_shared<Result>();
}

Result Pipeline::finish(const Deadline& deadline) {
  const auto kept = std::exchange(kept_results_, {});
  const bool sent = !empty();
  if (sent) end_group();
  send_all(deadline);
  skip_posted(deadline);
  unreplicated_ = false;
  Result rows;
  Result error;
  for (std::size_t place = 0; sent;) {
    auto result = next_result(deadline);
    if (!result) continue;
    const auto status = PQresultStatus(result.get());
    if (status == PGRES_PIPELINE_SYNC) break;
    const auto keeper = kept.find(++place);
    if (status == PGRES_TUPLES_OK)
      (keeper == kept.end() ? rows : *keeper->second) = std::move(result);
    else if (status == PGRES_FATAL_ERROR && !error)
      error = std::move(result);
  }
  if (error) {
    forget_unconfirmed();
    throw_server_error(error.get());
  }
  unconfirmed_.clear();
  return rows;
}

void Pipeline::post() {
  if (empty()) return;
  kept_results_.clear();
  forget_unconfirmed();
  end_group();
  ++posted_groups_;
}

void Pipeline::skip_posted(const Deadline& deadline) {
  while (posted_groups_ > 0) {
    const auto result = next_result(deadline);
    if (result && PQresultStatus(result.get()) == PGRES_PIPELINE_SYNC) --posted_groups_;
  }
}

void Pipeline::start_script(const std::string& sql, const Deadline& deadline) {
  check_sql_text(sql);
  finish(deadline);
  check(PQexitPipelineMode(raw()));
  check(PQsendQuery(raw(), sql.c_str()));
  send_all(deadline);
}

void Pipeline::end_script(Result first, const Deadline& deadline) {
  Result error;
  for (auto result = std::move(first); result; result = next_result(deadline))
    if (!error && is_error(result)) error = std::move(result);
  check(PQenterPipelineMode(raw()));
  if (error) throw_server_error(error.get());
}

void Pipeline::run_script(std::string_view sql, const Deadline& deadline) {
  start_script(std::string(sql), deadline);
  end_script(next_result(deadline), deadline);
}

void Pipeline::copy(const std::string& sql, std::span<const Parameter> values, std::size_t width,
                    const WaitLimit& wait_limit) {
  for (const auto& value : values) check_parameter(value);
  start_script(sql, wait_limit.deadline());
  if (auto reply = next_result(wait_limit.deadline(), PGRES_COPY_IN); is_error(reply))
    return end_script(std::move(reply), wait_limit.deadline());
  std::string chunk;
  while (!values.empty()) {
    for (chunk.clear(); !values.empty() && chunk.size() < copy_chunk_bytes;
         values = values.subspan(width))
      append_copy_row(chunk, values.first(width));
    check(PQputCopyData(raw(), chunk.data(), static_cast<int>(chunk.size())) > 0);
    send_all(wait_limit.deadline());
  }
  check(PQputCopyEnd(raw(), nullptr) > 0);
  const auto deadline = wait_limit.deadline();
  send_all(deadline);
  end_script(next_result(deadline), deadline);
}

bool Pipeline::await_notification(const Deadline& deadline) {
  while (true) {
    bool notified = false;
    for (; auto* notification = PQnotifies(raw()); notified = true) PQfreemem(notification);
    if (notified) return true;
    if (!await_socket(PQsocket(raw()), SocketReady::to_read, deadline)) return false;
    check(PQconsumeInput(raw()));
  }
}

Result Pipeline::next_result(const Deadline& deadline, ExecStatusType expected_copy) {
  while (PQisBusy(raw()) != 0) await_server(SocketReady::to_read, deadline);
  Result result(PQgetResult(raw()));
  if (result && is_error(result)) {
    const auto severity = error_field(result.get(), PG_DIAG_SEVERITY_NONLOCALIZED);
    // A severity above ERROR means that the server has ended the session. An error with no severity
    // comes from libpq itself. In both cases the session is lost.
    if (severity != "ERROR") throw_session_lost(PQresultErrorMessage(result.get()));
  }
  check(PQstatus(raw()) == CONNECTION_OK);
  const auto status = PQresultStatus(result.get());
  if ((status == PGRES_COPY_IN || status == PGRES_COPY_OUT) && status != expected_copy) {
    close();
    throw UsageError("COPY cannot be run as an ordinary statement");
  }
  return result;
}

void Pipeline::send_all(const Deadline& deadline) {
  while (const int unsent = PQflush(raw())) {
    check(unsent > 0);
    await_server(SocketReady::to_read_or_write, deadline);
  }
}

void Pipeline::await_server(SocketReady ready, const Deadline& deadline) {
  const int socket = PQsocket(raw());
  if (!await_socket(socket, ready, deadline)) {
    const WaitLimit grace{deadline.stop.stop_requested() ? grace_after_stop : grace_after_timeout};
    if (!await_socket(socket, ready, grace.deadline())) {
      close_gracefully(Statement::running);
      if (!deadline.stop.stop_requested()) mark_host_suspect();
      deadline.give_up(concat("a reply from ", name_));
    }
  }
  check(PQconsumeInput(raw()));
}

// PQfinish() sends a Terminate message and closes the socket at once. If replies are still on their
// way or a statement is running, the server meets the closed socket before it reads that message,
// and logs "could not receive data" or a FATAL "connection to client lost". A duplicate of the
// socket therefore stays open until the server has ended the session.
void Pipeline::close_gracefully(Statement statement) noexcept {
  if (!open()) return;
  const auto socket = duplicate_socket(PQsocket(driver_->raw()));
  std::future<void> cancel_sent;
  if (statement == Statement::running) cancel_sent = start_cancelling(driver_->raw());
  driver_.reset();
  if (!socket) return;
  const WaitLimit wait{host_is_suspect() ? wait_for_a_suspect_host : wait_for_the_session_to_end};
  const auto deadline = wait.deadline();
  if (cancel_sent.valid()) cancel_sent.wait_until(deadline.time);
  // A host that is already suspect is not marked again, because that would discard the newer
  // sessions that have reached the host since.
  if (!drain_socket(socket.get(), deadline) && !host_is_suspect()) mark_host_suspect();
}

// The server warns when a commit stops waiting for its synchronous standby. The warning is
// recognised by the server function that sent it, because its text may be in any language and its
// SQLSTATE code is the same as for any other warning.
void Pipeline::on_notice(void* self, const PGresult* notice) {
  if (error_field(notice, PG_DIAG_SOURCE_FUNCTION) == "SyncRepWaitForLSN")
    static_cast<Pipeline*>(self)->unreplicated_ = true;
}

bool Pipeline::read_only_by_default() const {
  const char* value = open() ? PQparameterStatus(raw(), "default_transaction_read_only") : nullptr;
  return value != nullptr && std::string_view(value) == "on";
}

void Pipeline::require_open() const {
  if (!open()) throw Unavailable(concat("the session with ", name_, " was lost; try again"));
}

PGconn* Pipeline::raw() const {
  require_open();
  return driver_->raw();
}

std::string Pipeline::quote_name(std::string_view name) const {
  require_open();
  return driver_->quote_name(name);
}

void Pipeline::check(int succeeded) {
  if (succeeded == 0) throw_session_lost(PQerrorMessage(raw()));
}

void Pipeline::throw_session_lost(std::string_view cause) {
  const auto message = concat("the session with ", name_, " was lost (",
                              cause.substr(0, cause.find('\n')), "); try again");
  sever();
  throw Unavailable(message);
}

void Pipeline::throw_server_error(const PGresult* error) {
  last_state_ = error_field(error, PG_DIAG_SQLSTATE);
  const auto message = concat(name_, ": ", error_field(error, PG_DIAG_MESSAGE_PRIMARY),
                              " (SQLSTATE ", last_state_, ")");
  // This error means that a table's columns have changed since the statement was prepared.
  if (error_field(error, PG_DIAG_SOURCE_FUNCTION) == "RevalidateCachedQuery") {
    prepared_.clear();
    throw Conflict(message);
  }
  if (last_state_ == "26000") {
    prepared_.clear();
    throw UsageError(concat(message, "; each connection needs a server session of its own, so ",
                            "behind PgBouncer set pool_mode = session"));
  }
  if (last_state_ == "25006") throw WriteRefused(message);
  if (starts_with_any(last_state_, {"23505", "40001", "40P01", "42P06"})) throw Conflict(message);
  if (starts_with_any(last_state_, {"42501", "28"})) throw Rejected(message);
  if (last_state_ == "55P03")
    throw Unavailable(
        concat("timed out waiting for a lock on ", name_, "; try again, or raise the timeout"));
  if (last_state_ != "08P01" &&
      starts_with_any(last_state_, {"08", "40", "53", "57", "58", "72", "F0", "XX"}))
    throw Unavailable(message);
  throw UsageError(message);
}

}  // namespace tandem::detail::postgres
