#include "backends/postgres/database_url.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <utility>

#include "support/os/host_names.hpp"
#include "support/os/socket.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

/// How long a login may go on after a stop request. A login that is broken off leaves an error in
/// the server's log.
constexpr std::chrono::milliseconds grace_to_log_in{1000};

using ConnectionOptions = std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)>;

std::string_view option_value(const ConnectionOptions& options, std::string_view keyword) {
  for (const auto* option = options.get(); option->keyword != nullptr; ++option)
    if (option->keyword == keyword && option->val != nullptr) return option->val;
  return {};
}

/// Returns the URL's options, completed from the service file and the environment. libpq has no
/// call for that, so this starts a connection with an invalid option: libpq completes the options
/// before it notices the invalid one, and then connects to nothing.
ConnectionOptions completed_options(const std::string& url) {
  constexpr std::array<const char*, 3> keywords{"dbname", "channel_binding", nullptr};
  const std::array<const char*, 3> values{url.c_str(), "invalid", nullptr};
  const RawConnection unconnected(PQconnectStartParams(keywords.data(), values.data(), 1));
  ConnectionOptions options(PQconninfo(unconnected.get()), PQconninfoFree);
  if (!options) throw std::bad_alloc();
  return options;
}

bool needs_lookup(const Host& host) {
  return host.address.empty() && !host.name.empty() && !host.name.starts_with('/') &&
         !host.name.starts_with('@');
}

/// Lists each host once for each IP address of its name, so that libpq never makes a lookup of its
/// own, which no deadline would end. Leaves out a name with no address, unless none is left.
std::vector<Host> with_addresses(const std::vector<Host>& hosts, const std::string& database,
                                 const Deadline& deadline) {
  using namespace std::chrono_literals;
  std::map<std::string, std::shared_future<HostAddresses>> lookups;
  for (const auto& host : hosts) {
    if (needs_lookup(host)) lookups.emplace(host.name, look_up_host(host.name));
  }
  // Once some host has an address, a slow name must leave time to connect to that host.
  const Deadline patience{std::chrono::steady_clock::now() +
                          std::min<std::chrono::nanoseconds>(3s, deadline.left() / 4)};
  while (true) {
    std::vector<Host> found;
    std::string unanswered;
    std::string failure;
    for (const auto& host : hosts) {
      if (!needs_lookup(host)) {
        found.push_back(host);
      } else if (const auto& lookup = lookups.at(host.name);
                 lookup.wait_for(20ms) != std::future_status::ready) {
        unanswered = host.name;
      } else {
        failure = concat("cannot look up ", quote(host.name), ": ", lookup.get().error);
        for (const auto& address : lookup.get().addresses)
          found.push_back({host.name, address, host.port});
      }
    }
    if (!found.empty() && (unanswered.empty() || patience.over())) return found;
    if (unanswered.empty())
      throw Unavailable(concat("cannot connect to ", database, ": ", failure));
    if (deadline.over()) deadline.give_up("the lookup of the host name " + quote(unanswered));
  }
}

/// Returns the URL with `host` in place of the URL's own hosts. The host is appended as query
/// parameters because those override earlier values even when empty, which libpq's separate
/// keywords do not.
std::string url_for_host(const Host& host, std::string url) {
  const auto add = [&](std::string_view keyword, std::string_view value) {
    if (!url.ends_with('?') && !url.ends_with('&')) url += url.find('?') == url.npos ? '?' : '&';
    url.append(keyword) += '=';
    for (const char c : value) url += '%' + to_hex({&c, 1});
  };
  add("host", host.name);
  add("hostaddr", host.address);
  add("port", host.port);
  return url;
}

/// Whether the URL has an unescaped `@`, `/` or `?` in its credentials. Such a character would move
/// part of the password into the host or database name, which error messages show.
bool has_stray_separator(std::string_view url) {
  url.remove_prefix(url.find("//") + 2);
  if (const auto end = url.find_first_of("@/"); end != url.npos && url[end] == '@') {
    if (url.find('?') < end) return true;
    url.remove_prefix(end + 1);
  }
  return url.find('@') < url.find('?');
}

}  // namespace

DatabaseUrl::DatabaseUrl(std::string url) : url_(std::move(url)) {
  const bool plausible = (url_.starts_with("postgresql://") || url_.starts_with("postgres://")) &&
                         url_.find('\0') == std::string::npos && !has_stray_separator(url_);
  const ConnectionOptions options(plausible ? PQconninfoParse(url_.c_str(), nullptr) : nullptr,
                                  PQconninfoFree);
  const auto field = [&](std::string_view keyword) { return option_value(options, keyword); };
  if (!options || field("port").find_first_not_of("0123456789,") != std::string_view::npos)
    throw UsageError(
        "the PostgreSQL URL is malformed; write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
        "with any @, /, ? or % inside a part percent-encoded");
  name_ = concat("postgresql://", field("host"), field("port").empty() ? "" : ":", field("port"),
                 "/", field("dbname"));
}

HostList DatabaseUrl::list_hosts(const Deadline& deadline) const {
  const auto options = completed_options(url_);
  const auto list_of = [&](std::string_view keyword) {
    const auto value = option_value(options, keyword);
    return value.empty() ? std::vector<std::string_view>() : split(value, ',');
  };
  const auto names = list_of("host");
  const auto addresses = list_of("hostaddr");
  auto ports = list_of("port");
  const auto count = std::max({names.size(), addresses.size(), std::size_t{1}});
  if (ports.size() == 1) ports = std::vector(count, ports.front());

  HostList list;
  for (std::size_t i = 0; i < count; ++i) {
    const auto part = [&](const std::vector<std::string_view>& parts) {
      if (parts.empty()) return std::string();
      if (parts.size() == count) return std::string(parts[i]);
      throw UsageError(concat("the hosts, addresses and ports of ", name_, " differ in number"));
    };
    list.hosts.push_back({part(names), part(addresses), part(ports)});
  }
  list.hosts = with_addresses(list.hosts, name_, deadline);
  const auto attrs = option_value(options, "target_session_attrs");
  list.asks_for_standby = attrs == "read-only" || attrs.ends_with("standby");
  const auto timeout = option_value(options, "connect_timeout");
  int seconds = 0;
  if (!timeout.empty()) std::from_chars(timeout.data(), timeout.data() + timeout.size(), seconds);
  if (seconds > 0) list.connect_timeout = std::chrono::seconds(seconds);
  list.random_order = option_value(options, "load_balance_hosts") == "random";
  return list;
}

RawConnection DatabaseUrl::connect(const Host& host, const Deadline& deadline) const {
  if (deadline.stop.stop_requested()) deadline.give_up(concat("a connection to ", name_));
  const auto url = url_for_host(host, url_);
  // The URL is passed as `dbname`. It overrides the keywords listed before `dbname`, which are
  // therefore defaults, but not the keywords listed after it.
  constexpr std::array keywords{"fallback_application_name",
                                "keepalives_idle",
                                "keepalives_interval",
                                "keepalives_count",
                                "dbname",
                                "client_encoding",
                                static_cast<const char*>(nullptr)};
  const std::array<const char*, keywords.size()> values{"tandem",    "30",   "10",   "3",
                                                        url.c_str(), "UTF8", nullptr};
  RawConnection connection(PQconnectStartParams(keywords.data(), values.data(), 1));
  if (!connection) throw std::bad_alloc();
  PQsetNoticeProcessor(connection.get(), [](void*, const char*) {}, nullptr);
  // Verbose error messages are the only way to learn the SQLSTATE code of a refused login.
  PQsetErrorVerbosity(connection.get(), PQERRORS_VERBOSE);
  std::optional<Deadline> grace;
  for (auto status = PGRES_POLLING_WRITING; status != PGRES_POLLING_OK;
       status = PQconnectPoll(connection.get())) {
    if (status == PGRES_POLLING_FAILED || PQstatus(connection.get()) == CONNECTION_BAD)
      throw_login_error(connection.get());
    const auto ready =
        status == PGRES_POLLING_READING ? SocketReady::to_read : SocketReady::to_write;
    const int socket = PQsocket(connection.get());
    if (await_socket(socket, ready, deadline)) continue;
    if (!grace)
      grace = {std::min(deadline.time, std::chrono::steady_clock::now() + grace_to_log_in)};
    if (!await_socket(socket, ready, *grace)) deadline.give_up(concat("a connection to ", name_));
  }
  PQsetErrorVerbosity(connection.get(), PQERRORS_TERSE);
  return connection;
}

void DatabaseUrl::throw_login_error(PGconn* connection) const {
  const std::string_view cause = PQerrorMessage(connection);
  const auto message = concat("cannot connect to ", name_, ": ", cause.substr(0, cause.find('\n')));
  const auto has_state = [&](std::string_view state) {
    return cause.find(concat(" ", state, ": ")) != std::string_view::npos;
  };
  if (has_state("3D000")) throw NotFound(Missing::other, concat(message, "; create it first"));
  if (has_state("28000") || has_state("28P01") || has_state("42501") ||
      PQconnectionNeedsPassword(connection) != 0)
    throw Rejected(message);
  throw Unavailable(message);
}

}  // namespace tandem::detail::postgres
