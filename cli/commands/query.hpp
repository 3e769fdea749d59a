#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "cli/commands/summary.hpp"
#include "cli/globals.hpp"

// The command `query`.
namespace tandem::cli {

struct QueryRequest {
  std::string collection;
  std::vector<std::string> filters;
  std::vector<std::string> order;
  std::vector<std::string> fields;
  std::optional<std::size_t> skip;
  std::optional<std::size_t> limit;
  SummaryRequest summary;
  bool explain = false;
};
Exit run_query(const Globals& globals, const QueryRequest& request);

}  // namespace tandem::cli
