#pragma once

#include <chrono>
#include <cstddef>
#include <optional>

namespace tandem {

/// Limits the history that is kept for each document in the database. A document's current version
/// is always kept.
struct Retention {
  /// The most versions to keep for each document.
  std::size_t versions = 100;
  /// How long a version is kept after it was replaced or removed. `std::nullopt` sets no time
  /// limit.
  std::optional<std::chrono::seconds> age{};
};

}  // namespace tandem
