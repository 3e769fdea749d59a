#pragma once

#include <string>

#include "events/feed/feed_reader.hpp"
#include "tandem/subscriptions.hpp"

namespace tandem::detail {

/// Decodes a message's event or its published values, and calls the subscriber's handler with it in
/// this unit. Throws InvalidDocument for an event that cannot be read, or NewerFormat.
void deliver_message(const Subscriber& subscriber, const std::string& topic, const Message& message,
                     UnitOfWork& unit);

}  // namespace tandem::detail
