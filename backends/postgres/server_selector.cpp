#include "backends/postgres/server_selector.hpp"

#include <algorithm>
#include <exception>
#include <random>
#include <utility>
#include <vector>

#include "support/os/random.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

/// How long each of several hosts has to answer in the first round, unless the URL sets
/// `connect_timeout`.
constexpr std::chrono::nanoseconds first_host_timeout = std::chrono::seconds(3);
/// A host that times out is avoided afterwards only if it was given at least this long to answer.
constexpr std::chrono::milliseconds shortest_silent_wait{500};
constexpr std::chrono::seconds time_to_avoid_a_silent_host{30};
/// How long a session with a read-only server is used before the node looks for a primary again.
constexpr std::chrono::seconds time_between_looks_for_a_primary{10};

}  // namespace

/// One search for a server. The search goes through the hosts in rounds, and gives each host a
/// share of the time. A host may be slow rather than gone, so each round doubles that share.
class ServerSelector::Search {
 public:
  Search(ServerSelector& servers, Purpose purpose, const Deadline& deadline)
      : servers_(servers),
        purpose_(purpose),
        deadline_(deadline),
        list_(servers.url_.list_hosts(deadline)),
        prefers_primary_(purpose == Purpose::writing ||
                         (servers.writes_ == Writes::allowed && !list_.asks_for_standby)) {}

  std::unique_ptr<ServerSession> run() {
    for (auto timeout = first_host_timeout;; timeout *= 2) {
      timed_out_ = false;
      if (auto session = try_each_host(timeout)) return session;
      if (fallback_will_do()) return std::move(fallback_);
      if (!timed_out_ || refusal_ || list_.connect_timeout || deadline_.over()) give_up();
      timeout = std::min(timeout, deadline_.left());
    }
  }

 private:
  std::unique_ptr<ServerSession> try_each_host(std::chrono::nanoseconds timeout) {
    put_hosts_in_order();
    auto hosts_left = static_cast<std::int64_t>(list_.hosts.size());
    if (hosts_left == 1) timeout = deadline_.left();
    if (list_.connect_timeout) timeout = *list_.connect_timeout;
    for (const auto& host : list_.hosts) {
      if (fallback_will_do() && is_avoided(host)) break;
      auto session = try_host(host, std::min(timeout, deadline_.left() / hosts_left--));
      if (!session) continue;
      if (is_preferred(*session)) return session;
      if (!fallback_ || (fallback_->standby && !session->standby)) fallback_ = std::move(session);
    }
    return nullptr;
  }

  void put_hosts_in_order() {
    if (list_.random_order)
      std::ranges::shuffle(list_.hosts,
                           std::mt19937_64(static_cast<std::uint64_t>(random_token())));
    std::vector<Host> first;
    std::vector<Host> last;
    for (const auto& host : list_.hosts) {
      if (is_avoided(host))
        last.push_back(host);
      else
        first.insert(goes_first(host) ? first.begin() : first.end(), host);
    }
    first.insert(first.end(), last.begin(), last.end());
    list_.hosts = std::move(first);
  }

  [[nodiscard]] bool goes_first(const Host& host) const {
    const std::lock_guard lock(servers_.mutex_);
    return prefers_primary_ && !list_.random_order && host == servers_.primary_;
  }

  /// Opens a session with `host`. If that fails, it records the error and returns null.
  std::unique_ptr<ServerSession> try_host(const Host& host, std::chrono::nanoseconds timeout) {
    const Deadline limit{std::chrono::steady_clock::now() + timeout, deadline_.stop};
    try {
      auto session =
          std::make_unique<ServerSession>(servers_.url_, host, servers_.record_of(host).health,
                                          servers_.schema_, servers_.writes_, limit);
      session->prefers_primary = prefers_primary_;
      note_answer(host, *session);
      return session;
    } catch (const Unavailable&) {
      failure_ = std::current_exception();
      timed_out_ = timed_out_ || limit.over();
      if (limit.over() && timeout >= shortest_silent_wait) note_silence(host);
    } catch (const Rejected&) {
      refusal_ = std::current_exception();
    } catch (const NotFound&) {
      refusal_ = std::current_exception();
    }
    return nullptr;
  }

  [[nodiscard]] bool is_preferred(const ServerSession& session) const {
    if (prefers_primary_) return !session.read_only();
    return session.standby || !list_.asks_for_standby;
  }

  [[nodiscard]] bool fallback_will_do() const {
    return fallback_ && purpose_ == Purpose::reading && !servers_.may_lag(*fallback_);
  }

  [[nodiscard]] bool is_avoided(const Host& host) const {
    return std::chrono::steady_clock::now() < servers_.record_of(host).avoided_until;
  }

  void note_answer(const Host& host, const ServerSession& session) {
    const std::lock_guard lock(servers_.mutex_);
    servers_.records_[host].avoided_until = {};
    if (session.read_only()) return;
    servers_.primary_ = host;
    servers_.primary_seen_ = session.pipeline.opened();
  }

  void note_silence(const Host& host) {
    const std::lock_guard lock(servers_.mutex_);
    servers_.records_[host].avoided_until =
        std::chrono::steady_clock::now() + time_to_avoid_a_silent_host;
  }

  [[noreturn]] void give_up() const {
    if (refusal_) std::rethrow_exception(refusal_);
    if (fallback_) servers_.refuse_as_read_only();
    std::rethrow_exception(failure_);
  }

  ServerSelector& servers_;
  Purpose purpose_;
  Deadline deadline_;
  HostList list_;
  bool prefers_primary_;
  /// A session with a server that answered but is not of the preferred kind (primary or standby).
  std::unique_ptr<ServerSession> fallback_;
  bool timed_out_ = false;
  /// `failure_` is the last error that a later retry may cure, such as a timeout. `refusal_` is the
  /// last error that a retry will not cure, such as a wrong password.
  std::exception_ptr failure_;
  std::exception_ptr refusal_;
};

ServerSelector::ServerSelector(const DatabaseSettings& settings)
    : url_(settings.url), schema_(settings.schema), writes_(settings.writes) {}

std::unique_ptr<ServerSession> ServerSelector::open(Purpose purpose, const Deadline& deadline) {
  auto session = Search(*this, purpose, deadline).run();
  locate_tables(*session, deadline);
  return session;
}

bool ServerSelector::outdated(const ServerSession& session) const {
  if (session.pipeline.host_is_suspect() || may_lag(session)) return true;
  if (!session.prefers_primary || !session.read_only()) return false;
  const auto opened = session.pipeline.opened();
  return opened < primary_seen_.load() ||
         opened + time_between_looks_for_a_primary < std::chrono::steady_clock::now();
}

void ServerSelector::locate_tables(ServerSession& session, const Deadline& deadline) {
  std::unique_lock lock(mutex_);
  const auto known = tables_schema_;
  lock.unlock();
  session.locate_tables(known, deadline);
  lock.lock();
  if (tables_schema_.empty() && session.tables_schema.is_final)
    tables_schema_ = session.tables_schema.name;
}

void ServerSelector::refuse_as_read_only() const {
  throw ReadOnlyDatabase(concat(name(), " is read-only, being a standby or set to ",
                                "default_transaction_read_only; try again when a primary answers"));
}

bool ServerSelector::may_lag(const ServerSession& session) const {
  return session.standby && session.prefers_primary && primary_seen_.load() != Time{};
}

ServerSelector::HostRecord ServerSelector::record_of(const Host& host) {
  const std::lock_guard lock(mutex_);
  return records_[host];
}

}  // namespace tandem::detail::postgres
