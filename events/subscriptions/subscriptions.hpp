#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

/// Creates the subscription unless it exists, and returns its incarnation. If `replayed` is not
/// null, a new subscription first gets every existing document of that collection. Throws
/// AlreadyExists if the name is in use for another topic.
[[nodiscard]] std::int64_t open_subscription(const std::shared_ptr<Runtime>& runtime,
                                             std::string_view name, const std::string& topic,
                                             const Collection* replayed);

}  // namespace tandem::detail
