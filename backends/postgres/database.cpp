#include "backends/postgres/database.hpp"

#include <utility>

#include "backends/postgres/connection.hpp"
#include "backends/postgres/dialect.hpp"
#include "backends/postgres/rows.hpp"
#include "backends/postgres/server_selector.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t longest_schema_name = 63;
constexpr std::chrono::milliseconds heartbeat{10000};
constexpr std::chrono::milliseconds time_between_polls{200};

class PostgresDatabase final : public Database {
 public:
  PostgresDatabase(std::shared_ptr<postgres::ServerSelector> servers, Listener* listener)
      : servers_(std::move(servers)), listener_(listener) {}

  const Dialect& dialect() const override { return postgres::postgres_dialect; }
  std::string name() const override { return servers_->name(); }
  std::unique_ptr<Connection> connect(const WaitLimit& wait_limit) override {
    return std::make_unique<postgres::PostgresConnection>(servers_, wait_limit, listener_);
  }

 private:
  void listen_until_lost(const std::function<void()>& wake,
                         const std::stop_token& stop) const override {
    const WaitLimit wait_limit{heartbeat, stop};
    const auto session = servers_->open(postgres::Purpose::reading, wait_limit.deadline());
    if (session->standby) return follow_replay(*session, wake, wait_limit);
    const auto subscribe = [&] {
      if (!session->tables_schema.is_final)
        servers_->locate_tables(*session, wait_limit.deadline());
      session->pipeline.add_once(concat("LISTEN ", session->tables_schema.channel));
      session->pipeline.finish(wait_limit.deadline());
    };
    subscribe();
    wake();
    while (!wait_limit.stop.stop_requested() && !servers_->outdated(*session)) {
      // The notification channel is named after the schema of Tandem's tables. Until that schema is
      // final, announcements may go to another channel, so this loop also wakes at intervals.
      const bool schema_is_final = session->tables_schema.is_final;
      const auto wait =
          wait_limit.at_most(schema_is_final ? heartbeat : time_between_polls).deadline();
      if (session->pipeline.await_notification(wait)) {
        wake();
      } else if (!wait_limit.stop.stop_requested()) {
        // Repeating LISTEN needs a reply, which tells a quiet server from one that has gone.
        subscribe();
        if (!schema_is_final) wake();
      }
    }
  }

  /// Notifications do not reach a standby, so this function calls `wake` whenever the standby has
  /// replayed more of the primary's log. It returns once the standby is promoted.
  void follow_replay(postgres::ServerSession& session, const std::function<void()>& wake,
                     const WaitLimit& wait_limit) const {
    for (std::string seen; !wait_limit.stop.stop_requested() && !servers_->outdated(session);
         pause(time_between_polls, wait_limit.stop)) {
      session.pipeline.add("SELECT pg_last_wal_replay_lsn() WHERE pg_is_in_recovery()");
      postgres::ResultRows replayed(session.pipeline.finish(wait_limit.deadline()));
      if (!replayed.next()) return;
      if (std::exchange(seen, replayed.text(0)) != replayed.text(0)) wake();
    }
  }

  std::shared_ptr<postgres::ServerSelector> servers_;
  Listener* listener_;
};

}  // namespace

std::unique_ptr<Database> open_postgres(const DatabaseSettings& settings) {
  const auto& schema = settings.schema;
  // PostgreSQL would silently shorten a schema name that is too long, and in a search path it reads
  // "$user" as the name of the login role.
  if (schema.size() > longest_schema_name || !is_utf8(schema) || has_control_character(schema) ||
      schema == "$user")
    throw UsageError(concat(quote(schema), " cannot name a PostgreSQL schema; use up to ",
                            longest_schema_name, " bytes of printable UTF-8"));
  auto servers = std::make_shared<postgres::ServerSelector>(settings);
  if (!servers->open(postgres::Purpose::reading, settings.wait_limit.deadline())->schema_exists) {
    if (settings.if_absent == IfAbsent::fail || settings.writes == Writes::refused)
      throw NotFound(Missing::other, concat(servers->name(), " has no schema ", quote(schema)));
    servers->open(postgres::Purpose::writing, settings.wait_limit.deadline())
        ->create_schema(settings.wait_limit.deadline());
  }
  return std::make_unique<PostgresDatabase>(std::move(servers), settings.listener);
}

}  // namespace tandem::detail
