#include "cli/commands/monitoring.hpp"

#include "cli/advice.hpp"
#include "cli/invocation.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

void print_repairs(const Globals& globals, const std::vector<Repair>& repairs) {
  Listing listing(format_of(globals), {{"time"},
                                       {"repository"},
                                       {"branch"},
                                       {"commit", Column::Show::commit},
                                       {"revert", Column::Show::commit},
                                       {"kept"}});
  for (const auto& repair : repairs) {
    auto kept = Json::array();
    for (const auto& [file, field] : repair.kept)
      kept.push_back({{"file", file}, {"field", field}});
    listing.add({{"time", iso_time(repair.time)},
                 {"repository", repair.repository},
                 {"branch", repair.branch},
                 {"commit", or_null(repair.commit)},
                 {"revert", or_null(repair.revert)},
                 {"kept", std::move(kept)}});
  }
  listing.finish();
}

void print_subscriptions(const Globals& globals, const std::vector<SubscriptionStatus>& all) {
  Listing listing(format_of(globals),
                  {{"subscription"}, {"collection"}, {"event"}, {"behind_since"}, {"parked"}});
  for (const auto& each : all) {
    listing.add({{"subscription", each.name},
                 {"collection", or_null(each.collection)},
                 {"event", or_null(each.event)},
                 {"behind_since", each.behind_since ? Json(iso_time(*each.behind_since)) : Json()},
                 {"parked", each.parked}});
  }
  listing.finish();
}

void print_heads(const Globals& globals, const std::vector<BranchStatus>& all) {
  Listing listing(format_of(globals),
                  {{"repository"}, {"branch"}, {"head", Column::Show::commit}, {"state"}});
  for (const auto& each : all) {
    const auto* state = each.abandoned.empty() ? "settled" : "abandoned";
    listing.add({{"repository", each.repository},
                 {"branch", each.branch},
                 {"head", or_null(each.head)},
                 {"state", each.claimed ? "claimed" : state},
                 {"abandoned", each.abandoned}});
  }
  listing.finish();
}

/// Prints one event of `watch`. The output never ends, so each event must be complete in itself:
/// one line, or one item of a YAML list.
void print_event(Format format, const Json& row) {
  if (format == Format::table) {
    std::string line;
    for (const auto& value : row) {
      line += line.empty() ? "" : "  ";
      line += value.is_null() ? "-" : printable(value.get_ref<const std::string&>());
    }
    write_output(line + '\n');
  } else {
    write_output(format == Format::json ? compact(row) + '\n' : to_yaml(Json::array({row})));
  }
  flush_output();
}

/// Polls for outside pushes during `watch`. A push reaches the change feed only when some node
/// adopts it, and the application may not be running.
void look_for_pushes(const Invocation& invocation) {
  try {
    if (invocation.path().project.empty()) {
      invocation.storage().recover();
    } else {
      invocation.storage().projects().refresh(invocation.path());
    }
  } catch (const Error& error) {
    print_message("tandem: warning: " + in_command_terms(error));
  }
}

}  // namespace

Exit show_status(const Globals& globals, const StatusRequest& request) {
  const Invocation invocation(globals);
  const auto& storage = invocation.storage();
  if (request.repairs) {
    print_repairs(globals, storage.repairs());
  } else if (request.subscriptions) {
    print_subscriptions(globals, storage.subscriptions().list());
  } else {
    print_heads(globals, storage.status());
  }
  return Exit::success;
}

Exit recover_branches(const Globals& globals, const StatusRequest& /*request*/) {
  print_repairs(globals, Invocation(globals).storage().recover());
  return Exit::success;
}

Exit upgrade_database(const Globals& globals, const StatusRequest& /*request*/) {
  const bool changed = Invocation(globals).storage().upgrade();
  print_object(format_of(globals), {{"change", changed ? "upgraded" : "unchanged"}}, {{"change"}});
  return Exit::success;
}

Exit watch_changes(const Globals& globals, const WatchRequest& request) {
  using Steady = std::chrono::steady_clock;
  const Invocation invocation(globals);
  auto watcher = invocation.storage().watch(
      {.path = invocation.path(), .collection = request.collection, .id = request.id});
  const auto format = format_of(globals);
  const auto interval = as_duration(request.poll_seconds);
  std::size_t seen = 0;
  for (auto due = Steady::now() + interval;;) {
    if (Steady::now() >= due) {
      look_for_pushes(invocation);
      due = Steady::now() + interval;
    }
    const auto event =
        watcher.next(std::chrono::ceil<std::chrono::milliseconds>(due - Steady::now()));
    if (!event) continue;
    if (event->baseline) print_event(format, {{"change", "baseline"}});
    for (const auto& change : event->changes) {
      print_event(format, to_row(change));
      if (++seen == request.limit) return Exit::success;
    }
  }
}

}  // namespace tandem::cli
