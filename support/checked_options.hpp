#pragma once

#include <string_view>

#include "support/deadline.hpp"
#include "support/strings.hpp"
#include "tandem/storage.hpp"

namespace tandem::detail {

/// The options of an open Storage. They have been validated, and always have a clock.
struct CheckedOptions : StorageOptions {
  [[nodiscard]] TimePoint now() const { return clock->now(); }
  /// How long each wait of a unit with these options may last.
  [[nodiscard]] WaitLimit wait_limit(const UnitOptions& unit = {}) const {
    return {unit.timeout.value_or(timeout), unit.stop};
  }
  /// Throws UsageError if the Storage is read-only. `action` completes "so it cannot ...".
  void require_writable(std::string_view action) const {
    if (read_only) throw UsageError(concat("the store is open read-only, so it cannot ", action));
  }
};

}  // namespace tandem::detail
