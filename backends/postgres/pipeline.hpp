#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "backends/postgres/database_url.hpp"
#include "backends/postgres/encoding.hpp"
#include "support/os/socket.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {

struct Clear {
  void operator()(PGresult* result) const { PQclear(result); }
};
using Result = std::unique_ptr<PGresult, Clear>;

/// The server refused a write with SQLSTATE 25006. In a snapshot this means that the SQL is at
/// fault; anywhere else it means that the server is read-only.
class WriteRefused : public UsageError {
 public:
  using UsageError::UsageError;
};

/// Records when a host last failed to reply in time or refused a write. All sessions with the host
/// share the record. Sessions opened before that failure would probably fail too, so for them the
/// host counts as suspect.
struct HostHealth {
  std::atomic<std::chrono::steady_clock::time_point> last_failure{};
};

/// Sends statements to one server session, many in each round trip, and never waits past a
/// deadline. Statements are queued in a group until finish() or post() sends them together. After
/// one statement fails, the server skips the rest of its group.
///
/// A late reply cannot be skipped, so a wait that times out closes the session. The close comes
/// after a short grace period, in which the server's own timeout or a quick statement can still end
/// the wait cleanly.
class Pipeline {
 public:
  Pipeline(const DatabaseUrl& url, const Host& host, std::shared_ptr<HostHealth> health,
           const Deadline& deadline);
  ~Pipeline() { close(); }
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// Queues a statement, and prepares it on the server if this is its first use.
  void add(std::string_view sql, std::span<const Parameter> parameters = {});
  /// Prepares a statement unless it is prepared already, and returns its name. post() never learns
  /// whether preparing succeeded, so a statement that is only ever sent by post() must first be
  /// prepared in a group that finish() sends.
  const std::string& prepare(std::string_view sql, std::size_t parameters);
  /// Queues a statement without keeping it prepared, for SQL that is unlikely to be repeated.
  void add_once(std::string_view sql, std::span<const Parameter> parameters = {});
  /// Returns the place where finish() will store the result of the statement that was queued last.
  [[nodiscard]] std::shared_ptr<Result> keep_last_result();
  /// Sends the queued statements and waits for the replies. Returns the last result that has
  /// columns, or throws the first error.
  Result finish(const Deadline& deadline);
  /// Sends the queued statements, if there are any, and ignores their results and errors.
  void post();

  /// Runs SQL that may hold several statements. No statement may be queued when it is called.
  void run_script(std::string_view sql, const Deadline& deadline);
  /// Runs a COPY FROM STDIN with rows of `width` values each. No statement may be queued.
  void copy(const std::string& sql, std::span<const Parameter> values, std::size_t width,
            const WaitLimit& wait_limit);
  /// Waits for a NOTIFY from the server. Returns false if the deadline comes first.
  [[nodiscard]] bool await_notification(const Deadline& deadline);

  [[nodiscard]] bool empty() const { return group_size_ == 0; }
  /// Whether so much is queued that the caller should send it before queuing more.
  [[nodiscard]] bool full() const;
  [[nodiscard]] bool open() const { return driver_.has_value(); }
  /// Whether the session is open and the server has not closed its end. Never waits.
  [[nodiscard]] bool alive() const { return open() && socket_is_connected(PQsocket(raw())); }
  /// Throws Unavailable if the session has been closed or lost.
  void require_open() const;
  /// Ends the session so that no error appears in the server's log. It waits briefly for the
  /// server.
  void close() noexcept { close_gracefully(Statement::none); }
  /// Closes the socket at once, without waiting for the server.
  void sever() noexcept { driver_.reset(); }

  [[nodiscard]] std::chrono::steady_clock::time_point opened() const { return opened_; }
  void mark_host_suspect() { health_->last_failure = std::chrono::steady_clock::now(); }
  [[nodiscard]] bool host_is_suspect() const { return opened_ < health_->last_failure.load(); }
  /// The server's `default_transaction_read_only`, as of its last reply.
  [[nodiscard]] bool read_only_by_default() const;
  /// Whether, during the last finish(), the server warned that a commit had stopped waiting for the
  /// synchronous standby.
  [[nodiscard]] bool unreplicated() const { return unreplicated_; }
  /// The SQLSTATE of the last statement that the server refused.
  [[nodiscard]] const std::string& last_state() const { return last_state_; }
  [[nodiscard]] std::string quote_name(std::string_view name) const;

 private:
  enum class Statement { none, running };
  struct Prepared {
    std::string name;
    std::size_t parameters = 0;
  };

  [[nodiscard]] PGconn* raw() const;
  void count_statement(std::span<const Parameter> parameters);
  void end_group();
  void forget_unconfirmed();
  void skip_posted(const Deadline& deadline);
  void start_script(const std::string& sql, const Deadline& deadline);
  void end_script(Result first, const Deadline& deadline);
  Result next_result(const Deadline& deadline, ExecStatusType expected_copy = PGRES_COMMAND_OK);
  void send_all(const Deadline& deadline);
  void await_server(SocketReady ready, const Deadline& deadline);
  void close_gracefully(Statement statement) noexcept;
  void check(int succeeded);
  static void on_notice(void* self, const PGresult* notice);
  [[noreturn]] void throw_session_lost(std::string_view cause);
  [[noreturn]] void throw_server_error(const PGresult* error);

  std::string name_;
  std::shared_ptr<HostHealth> health_;
  std::chrono::steady_clock::time_point opened_ = std::chrono::steady_clock::now();
  std::optional<Driver> driver_;
  ParameterEncoder encoder_;
  std::unordered_map<std::string, Prepared, StringHash, std::equal_to<>> prepared_;
  /// The SQL of the statements first prepared in the current group. They may not exist on the
  /// server, which skips the rest of a group after an error.
  std::vector<std::string> unconfirmed_;
  /// The results that keep_last_result() promised, by the statement's position in the group, from
  /// 1.
  std::map<std::size_t, std::shared_ptr<Result>> kept_results_;
  std::size_t names_used_ = 0;
  std::size_t group_size_ = 0;
  std::size_t group_bytes_ = 0;
  std::size_t posted_groups_ = 0;
  std::string last_state_;
  bool unreplicated_ = false;
};

}  // namespace tandem::detail::postgres
