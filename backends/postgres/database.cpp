#include <utility>

#include "backends/postgres/connection.hpp"
#include "backends/sql/open.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t longest_schema_name = 63;
constexpr std::chrono::milliseconds heartbeat{10000};
constexpr std::chrono::milliseconds pause_before_listening_again{200};

class PostgresDatabase final : public Database {
 public:
  PostgresDatabase(postgres::Target target, Listener* listener)
      : target_(std::move(target)), listener_(listener) {}

  Engine engine() const override { return Engine::postgres; }
  std::string name() const override { return target_.address.name(); }
  std::unique_ptr<Connection> connect(const Patience& patience) override {
    return postgres::connect(target_, patience, listener_);
  }

  void listen(const std::function<void()>& wake, std::stop_token stop) override {
    while (!stop.stop_requested()) {
      try {
        listen_until_lost(wake, {heartbeat, stop});
      } catch (const std::exception&) {
        pause(pause_before_listening_again, stop);
      }
    }
  }

 private:
  void listen_until_lost(const std::function<void()>& wake, const Patience& patience) const {
    postgres::Session session(target_, patience.deadline());
    const auto subscribe = [&] {
      session.pipeline.add_once(concat("LISTEN ", session.channel));
      session.pipeline.finish(patience.deadline());
    };
    subscribe();
    wake();
    while (!patience.stop.stop_requested()) {
      if (session.pipeline.await_notification(patience.deadline()))
        wake();
      else if (!patience.stop.stop_requested())
        subscribe();  // Tells a quiet server from one that has gone.
    }
  }

  postgres::Target target_;
  Listener* listener_;
};

}  // namespace

std::unique_ptr<Database> open_postgres(const DatabaseSettings& settings) {
  const auto& schema = settings.schema;
  // The server would cut a longer name short, and a search path reads "$user" as the login's name.
  if (schema.size() > longest_schema_name || !is_utf8(schema) || has_control_character(schema) ||
      schema == "$user")
    throw UsageError(concat(quote(schema), " cannot name a PostgreSQL schema; use up to ",
                            longest_schema_name, " bytes of printable UTF-8"));
  postgres::Target target{postgres::Address(settings.url), schema};
  postgres::Session session(target, settings.patience.deadline());
  if (!session.schema_exists) {
    if (settings.if_absent == IfAbsent::fail)
      throw NotFound(Missing::other,
                     concat(target.address.name(), " has no schema ", quote(schema)));
    session.create_schema(schema, settings.patience.deadline());
  }
  return std::make_unique<PostgresDatabase>(std::move(target), settings.listener);
}

}  // namespace tandem::detail
