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

/// The server refused a write with SQLSTATE 25006. Whose fault that is depends on the transaction.
class WriteRefused : public UsageError {
 public:
  using UsageError::UsageError;
};

/// Shared by the sessions with one host. Once one of them has missed a reply or been refused a
/// write, those that were opened earlier would probably fare no better.
struct HostHealth {
  std::atomic<std::chrono::steady_clock::time_point> last_failure{};
};

/// The statements on their way to one server session. They gather until finish() or post() sends
/// them together; after one fails, the server skips the rest of its group.
///
/// A reply that is late cannot be skipped, so a wait that gives up closes the session, after a
/// short grace in which the server's own timeout or a quick statement can still end it cleanly.
class Pipeline {
 public:
  Pipeline(const DatabaseUrl& url, const Host& host, std::shared_ptr<HostHealth> health,
           const Deadline& deadline);
  ~Pipeline() { close(); }
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// Adds a statement, which is prepared on its first use.
  void add(std::string_view sql, std::span<const Parameter> parameters = {});
  /// Prepares a statement, unless it is already, and returns its name. One that is only ever posted
  /// needs this in a group that is finished.
  const std::string& prepare(std::string_view sql, std::size_t parameters);
  /// Adds a statement that is not worth keeping.
  void add_once(std::string_view sql, std::span<const Parameter> parameters = {});
  /// Where finish() is to put the result of the statement that was added last.
  [[nodiscard]] std::shared_ptr<Result> keep_last_result();
  /// Sends the group and waits. Returns its last result that has columns, or throws its error.
  Result finish(const Deadline& deadline);
  /// Sends the group, if there is one, and never looks at its replies.
  void post();

  /// Runs any number of statements. The group must be empty.
  void run_script(std::string_view sql, const Deadline& deadline);
  /// Runs a COPY FROM STDIN of rows that are `width` values wide. The group must be empty.
  void copy(const std::string& sql, std::span<const Parameter> values, std::size_t width,
            const WaitLimit& wait_limit);
  /// Whether a notification came before the deadline was over.
  [[nodiscard]] bool await_notification(const Deadline& deadline);

  [[nodiscard]] bool empty() const { return group_size_ == 0; }
  /// Whether the group should be sent before it takes more memory.
  [[nodiscard]] bool full() const;
  [[nodiscard]] bool open() const { return driver_.has_value(); }
  /// Whether it is open and the server has not hung up. Never waits.
  [[nodiscard]] bool alive() const { return open() && socket_is_connected(PQsocket(raw())); }
  /// Throws Unavailable unless it is open.
  void require_open() const;
  /// Ends the session in a way that leaves no complaint in the server's log. Waits briefly.
  void close() noexcept { close_gracefully(Statement::none); }
  /// Drops the connection at once.
  void sever() noexcept { driver_.reset(); }

  [[nodiscard]] std::chrono::steady_clock::time_point opened() const { return opened_; }
  void mark_host_suspect() { health_->last_failure = std::chrono::steady_clock::now(); }
  [[nodiscard]] bool host_is_suspect() const { return opened_ < health_->last_failure.load(); }
  /// The server's `default_transaction_read_only`, as of its last reply.
  [[nodiscard]] bool read_only_by_default() const;
  /// Whether the server stopped waiting for its synchronous standby in the last finish().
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
  /// The texts first prepared in this group, which the server may skip.
  std::vector<std::string> unconfirmed_;
  /// By their statement's place in this group, from 1.
  std::map<std::size_t, std::shared_ptr<Result>> kept_results_;
  std::size_t names_used_ = 0;
  std::size_t group_size_ = 0;
  std::size_t group_bytes_ = 0;
  std::size_t posted_groups_ = 0;
  std::string last_state_;
  bool unreplicated_ = false;
};

}  // namespace tandem::detail::postgres
