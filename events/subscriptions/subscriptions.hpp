#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

/// Throws UsageError for a name that no event can have.
[[nodiscard]] std::string event_topic(std::string_view name);

/// Makes the subscription unless it exists, with a replay of that collection unless it is null.
/// Returns its incarnation. Throws AlreadyExists if it has another topic.
[[nodiscard]] std::int64_t open_subscription(const std::shared_ptr<Runtime>& runtime,
                                             std::string_view name, const std::string& topic,
                                             const Collection* replayed);

}  // namespace tandem::detail
