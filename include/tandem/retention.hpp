#pragma once

#include <chrono>
#include <cstddef>
#include <optional>

namespace tandem {

/// How much of a database document's history is kept. Its current version always is.
struct Retention {
  std::size_t versions = 100;
  /// How long a version is kept after it was replaced or removed. Nothing means for good.
  std::optional<std::chrono::seconds> age{};
};

}  // namespace tandem
