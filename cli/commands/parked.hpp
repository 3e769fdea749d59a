#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "cli/globals.hpp"

// The commands `parked`, `parked retry` and `parked discard`.
namespace tandem::cli {

struct ParkedRequest {
  std::string subscription;
  std::optional<std::int64_t> number;
  std::optional<std::size_t> limit;
};
Exit list_parked(const Globals& globals, const ParkedRequest& request);
Exit retry_parked(const Globals& globals, const ParkedRequest& request);
Exit discard_parked(const Globals& globals, const ParkedRequest& request);

}  // namespace tandem::cli
