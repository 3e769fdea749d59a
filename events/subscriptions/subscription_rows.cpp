#include "events/subscriptions/subscription_rows.hpp"

#include <array>
#include <charconv>
#include <deque>

namespace tandem::detail {
namespace {

constexpr std::string_view same_document =
    "subscription = $1 AND document = $2 AND space = $3 AND project = $4 AND branch = $5";

std::int64_t stored_state(Backlog state) { return static_cast<std::int64_t>(state); }

// The column `event` holds a domain event's JSON or, for a change with published values, the length
// of the first, a space, and the two values.
std::string contents_of(const Message& message) {
  const auto& [before, after] = message.values;
  return message.values.empty() ? message.event : concat(before.size(), ' ', before, after);
}

void read_contents(Message& message, std::string_view contents) {
  if (message.id.empty() || contents.empty()) {
    message.event = contents;
    return;
  }
  std::size_t length = 0;
  std::from_chars(contents.data(), contents.data() + contents.size(), length);
  contents.remove_prefix(contents.find(' ') + 1);
  message.values.before = contents.substr(0, length);
  message.values.after = contents.substr(message.values.before.size());
}

}  // namespace

std::vector<std::string> SubscriptionRows::names(Connection& connection) {
  std::vector<std::string> all;
  const auto rows = connection.query("SELECT name FROM tandem_subscriptions ORDER BY name");
  while (rows->next()) all.emplace_back(rows->text(0));
  return all;
}

NotFound SubscriptionRows::not_found(std::string_view name) {
  return {Missing::other,
          concat("there is no subscription ", quote(name), "; it may have been removed")};
}

std::optional<SubscriptionRow> SubscriptionRows::find() const {
  const auto rows = connection_->query(
      "SELECT topic, incarnation, version, position, entry, failures, resume, numbered "
      "FROM tandem_subscriptions WHERE name = $1",
      {name_});
  if (!rows->next()) return std::nullopt;
  return SubscriptionRow{std::string(rows->text(0)),
                         rows->integer(1),
                         rows->integer(2),
                         rows->integer(3),
                         rows->integer(4),
                         rows->integer(5),
                         time_from(rows->integer(6)),
                         rows->integer(7)};
}

SubscriptionRow SubscriptionRows::get() const {
  auto row = find();
  if (!row) throw not_found(name_);
  return std::move(*row);
}

void SubscriptionRows::write(const SubscriptionRow& row) const {
  connection_->execute(
      row.version == 0
          ? "INSERT INTO tandem_subscriptions VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)"
          : "UPDATE tandem_subscriptions SET topic = $2, incarnation = $3, version = $4, "
            "position = $5, entry = $6, failures = $7, resume = $8, numbered = $9 WHERE name = $1",
      {name_, row.topic, row.incarnation, row.version + 1, row.position, row.entry, row.failures,
       stored_time(row.resume), row.numbered});
}

void SubscriptionRows::skip(std::int64_t position) const {
  connection_->execute(
      "UPDATE tandem_subscriptions SET position = $2 WHERE name = $1 AND position < $2",
      {name_, position});
}

void SubscriptionRows::erase() const {
  connection_->execute("DELETE FROM tandem_subscriptions WHERE name = $1", {name_});
  connection_->execute("DELETE FROM tandem_backlog WHERE subscription = $1", {name_});
}

std::vector<BacklogRow> SubscriptionRows::select(std::string_view rest,
                                                 const Parameters& parameters) const {
  const auto rows = connection_->query(
      concat("SELECT number, space, project, branch, time, document, kind, version, event, error "
             "FROM tandem_backlog WHERE subscription = $1 AND ",
             rest),
      parameters);
  const auto text = [&](int column) { return std::string(rows->text(column)); };
  std::vector<BacklogRow> all;
  while (rows->next()) {
    const ProjectPath path{text(1), text(2), text(3)};
    all.push_back({rows->integer(0),
                   {path, time_from(rows->integer(4)), text(5), kind_from(text(6)), text(7)},
                   text(9)});
    read_contents(all.back().message, rows->text(8));
  }
  return all;
}

std::vector<BacklogRow> SubscriptionRows::backlog(Backlog state, std::int64_t limit) const {
  return select("ready = $2 ORDER BY number LIMIT $3", {name_, stored_state(state), limit});
}

std::int64_t SubscriptionRows::count(Backlog state) const {
  const auto rows = connection_->query(
      "SELECT count(*) FROM tandem_backlog WHERE subscription = $1 AND ready = $2",
      {name_, stored_state(state)});
  return rows->next() ? rows->integer(0) : 0;
}

BacklogRow SubscriptionRows::numbered(std::int64_t number) const {
  auto found = select("number = $2", {name_, number});
  if (!found.empty()) return std::move(found.front());
  throw NotFound(Missing::other,
                 concat("the subscription ", quote(name_), " has no parked change ", number));
}

bool SubscriptionRows::has_earlier(const Message& message, std::int64_t number) const {
  if (message.id.empty()) return false;
  const auto& [space, project, branch] = message.path;
  return connection_
      ->query(
          concat("SELECT 1 FROM tandem_backlog WHERE ", same_document, " AND number < $6 LIMIT 1"),
          {name_, message.id, space, project, branch, number})
      ->next();
}

void SubscriptionRows::append(SubscriptionRow& row, std::span<const Message> messages,
                              Backlog state, const std::string& error) const {
  constexpr std::array<std::string_view, 12> columns{
      "subscription", "number",   "ready", "time",    "space", "project",
      "branch",       "document", "kind",  "version", "event", "error"};
  Parameters values;
  std::deque<std::string> contents;
  for (const auto& message : messages) {
    const auto& path = message.path;
    values.insert(values.end(),
                  {name_, ++row.numbered, stored_state(state), stored_time(message.time),
                   path.space, path.project, path.ref, message.id, kind_word(message.kind),
                   message.version, contents.emplace_back(contents_of(message)), error});
  }
  connection_->insert("tandem_backlog", columns, values);
}

void SubscriptionRows::park(std::int64_t number, std::string_view error) const {
  connection_->execute(
      "UPDATE tandem_backlog SET ready = 0, error = $3 WHERE subscription = $1 AND number = $2",
      {name_, number, error});
}

void SubscriptionRows::drop(std::int64_t number) const {
  connection_->execute("DELETE FROM tandem_backlog WHERE subscription = $1 AND number = $2",
                       {name_, number});
}

void SubscriptionRows::release_all() const {
  connection_->execute("UPDATE tandem_backlog SET ready = 1 WHERE subscription = $1 AND ready = 0",
                       {name_});
}

void SubscriptionRows::release(const BacklogRow& row, std::int64_t from) const {
  const auto& [space, project, branch] = row.message.path;
  connection_->execute(concat("UPDATE tandem_backlog SET ready = 1 WHERE ", same_document,
                              " AND number >= $6 AND (document <> '' OR number = $7)"),
                       {name_, row.message.id, space, project, branch, from, row.number});
}

}  // namespace tandem::detail
