#include "cli/commands/parked.hpp"

#include <concepts>
#include <limits>

#include "cli/invocation.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

constexpr auto every_parked_change = std::numeric_limits<std::size_t>::max();

Listing parked_listing(const Globals& globals) {
  return {format_of(globals),
          {{"subscription"},
           {"number"},
           {"time"},
           {"project"},
           {"change"},
           {"id"},
           {"error", Column::Show::first_line}}};
}

Json parked_row(const std::string& subscription, const ParkedChange& parked) {
  Json row{
      {"subscription", subscription}, {"number", parked.number}, {"time", iso_time(parked.time)}};
  row.update(to_row(parked.change));
  row["event"] = nullptr;
  if (!parked.event.empty()) {
    row.update({{"change", "event"}, {"collection", nullptr}, {"id", nullptr}});
    row["event"] = Json::parse(parked.event);
  }
  row["error"] = parked.error;
  return row;
}

/// Runs the action, and prints the parked changes that the request names, as they were beforehand.
template <std::invocable<const Subscriptions&> Action>
void amend_parked(const Globals& globals, const ParkedRequest& request, const Action& action) {
  const Invocation invocation(globals);
  const auto subscriptions = invocation.storage().subscriptions();
  const auto before = subscriptions.parked(request.subscription, every_parked_change);
  action(subscriptions);
  auto listing = parked_listing(globals);
  for (const auto& parked : before) {
    if (request.number.value_or(parked.number) != parked.number) continue;
    listing.add(parked_row(request.subscription, parked));
  }
  listing.finish();
}

}  // namespace

Exit list_parked(const Globals& globals, const ParkedRequest& request) {
  const Invocation invocation(globals);
  const auto subscriptions = invocation.storage().subscriptions();
  auto listing = parked_listing(globals);
  const auto add_rows = [&](const std::string& name) {
    for (const auto& parked :
         subscriptions.parked(name, request.limit.value_or(every_parked_change))) {
      listing.add(parked_row(name, parked));
    }
  };
  if (request.subscription.empty()) {
    for (const auto& each : subscriptions.list()) add_rows(each.name);
  } else {
    add_rows(request.subscription);
  }
  listing.finish();
  return Exit::success;
}

Exit retry_parked(const Globals& globals, const ParkedRequest& request) {
  amend_parked(globals, request, [&](const Subscriptions& subscriptions) {
    subscriptions.retry(request.subscription, request.number);
  });
  flush_output();
  print_message("tandem: note: the application delivers these when its worker next runs");
  return Exit::success;
}

Exit discard_parked(const Globals& globals, const ParkedRequest& request) {
  amend_parked(globals, request, [&](const Subscriptions& subscriptions) {
    subscriptions.discard(request.subscription, request.number.value());
  });
  return Exit::success;
}

}  // namespace tandem::cli
