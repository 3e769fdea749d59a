#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "cli/globals.hpp"

// The commands `status`, `recover`, `upgrade` and `watch`.
namespace tandem::cli {

struct StatusRequest {
  bool repairs = false;
  bool subscriptions = false;
};
Exit show_status(const Globals& globals, const StatusRequest& request);
Exit recover_branches(const Globals& globals, const StatusRequest& request);
Exit upgrade_database(const Globals& globals, const StatusRequest& request);

struct WatchRequest {
  std::string collection;
  std::string id;
  std::optional<std::size_t> limit;
  double poll_seconds = 5;
};
Exit watch_changes(const Globals& globals, const WatchRequest& request);

}  // namespace tandem::cli
