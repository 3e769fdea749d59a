#include "backends/postgres/address.hpp"

#include <poll.h>

#include <array>
#include <utility>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

/// An unescaped `@`, `/` or `?` moves part of a password into the fields that messages show.
bool has_stray_separator(std::string_view url) {
  url.remove_prefix(url.find("//") + 2);
  if (const auto end = url.find_first_of("@/"); end != url.npos && url[end] == '@') {
    if (url.find('?') < end) return true;
    url.remove_prefix(end + 1);
  }
  return url.find('@') < url.find('?');
}

}  // namespace

Address::Address(std::string url) : url_(std::move(url)) {
  const bool plausible = (url_.starts_with("postgresql://") || url_.starts_with("postgres://")) &&
                         url_.find('\0') == std::string::npos && !has_stray_separator(url_);
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      plausible ? PQconninfoParse(url_.c_str(), nullptr) : nullptr, PQconninfoFree);
  const auto field = [&](std::string_view keyword) -> std::string_view {
    for (const auto* option = options.get(); option->keyword != nullptr; ++option)
      if (option->keyword == keyword && option->val != nullptr) return option->val;
    return {};
  };
  if (!options || field("port").find_first_not_of("0123456789,") != std::string_view::npos)
    throw UsageError(
        "the PostgreSQL URL is malformed; write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
        "with any @, /, ? or % inside a part percent-encoded");
  name_ = concat("postgresql://", field("host"), field("port").empty() ? "" : ":", field("port"),
                 "/", field("dbname"));
}

RawConnection Address::dial(const Deadline& deadline) const {
  // The URL overrides what comes before it, and not what comes after.
  constexpr std::array keywords{"fallback_application_name",
                                "keepalives_idle",
                                "keepalives_interval",
                                "keepalives_count",
                                "dbname",
                                "client_encoding",
                                static_cast<const char*>(nullptr)};
  const std::array<const char*, keywords.size()> values{"tandem",     "30",   "10",   "3",
                                                        url_.c_str(), "UTF8", nullptr};
  RawConnection connection(PQconnectStartParams(keywords.data(), values.data(), 1));
  if (!connection) throw std::bad_alloc();
  PQsetNoticeProcessor(connection.get(), [](void*, const char*) {}, nullptr);
  // The only way to learn the SQLSTATE of a refused login.
  PQsetErrorVerbosity(connection.get(), PQERRORS_VERBOSE);
  for (auto status = PGRES_POLLING_WRITING; status != PGRES_POLLING_OK;
       status = PQconnectPoll(connection.get())) {
    if (status == PGRES_POLLING_FAILED || PQstatus(connection.get()) == CONNECTION_BAD)
      refuse(connection.get());
    const short events = status == PGRES_POLLING_READING ? POLLIN : POLLOUT;
    if (!await_socket(PQsocket(connection.get()), events, deadline))
      deadline.give_up(concat("a connection to ", name_));
  }
  PQsetErrorVerbosity(connection.get(), PQERRORS_TERSE);
  return connection;
}

void Address::refuse(PGconn* connection) const {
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

bool await_socket(int socket, short events, const Deadline& deadline) {
  // Only a caller that can be stopped wakes up to look.
  const std::chrono::milliseconds slice(deadline.stop.stop_possible() ? 20 : 60000);
  pollfd watched{.fd = socket, .events = events, .revents = 0};
  while (!deadline.stop.stop_requested()) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline.left());
    if (::poll(&watched, 1, static_cast<int>(std::min(left, slice).count())) > 0) return true;
    if (left.count() == 0) break;
  }
  return false;
}

}  // namespace tandem::detail::postgres
