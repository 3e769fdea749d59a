#pragma once

#include <memory>
#include <string_view>

#include "events/feed/listening.hpp"

namespace tandem::detail {

/// As Storage::subscribe().
Worker start_subscriber(std::shared_ptr<Listening> listening, std::string_view name,
                        Subscriber subscriber, const SubscriptionOptions& options);

}  // namespace tandem::detail
