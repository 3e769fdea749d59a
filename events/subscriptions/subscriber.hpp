#pragma once

#include <memory>
#include <string_view>

#include "events/feed/feed_listener.hpp"

namespace tandem::detail {

/// Starts the worker that delivers a subscription's messages, in order and exactly once. Each
/// handler runs in a unit that also advances the subscription's row, so the handler's writes and
/// the acknowledgement commit together. A failed handler is retried with a growing pause and, if
/// the options allow, its message is then parked in the backlog so that later ones can go on.
Worker start_subscriber(std::shared_ptr<FeedListener> feed_listener, std::string_view name,
                        Subscriber subscriber, const SubscriptionOptions& options);

}  // namespace tandem::detail
