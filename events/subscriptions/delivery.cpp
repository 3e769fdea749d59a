#include "events/subscriptions/delivery.hpp"

#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {
namespace {

Value decode_event(Unit& unit, const Subscriber& subscriber, const Message& message) try {
  auto event = decode(*subscriber.event, message.event);
  if (message.event.find(reference_prefix) != std::string::npos)
    unit.secrets_of(message.path)->bind(*subscriber.event, event.get());
  return event;
} catch (const Fault& fault) {
  throw InvalidDocument(concat("the event ", quote(subscriber.event_name), ": ", fault.sentence()));
}

/// Decodes a value into `document`, and returns its object, which the caller may move from. One
/// that cannot be read gives null, and is named in `unreadable`: to fail would block the document's
/// later changes, and mending the document would not mend this value.
void* decode_value(TrackedDocument& document, Form form, const std::string& value,
                   std::string& unreadable) try {
  if (value.empty()) return nullptr;
  const auto& collection = *document.location->collection;
  document.set_stored(
      std::make_shared<const Record>(read_published(collection, document.id, value)));
  return document.object(form);
} catch (const InvalidDocument& error) {
  unreadable = error.what();
  return nullptr;
}

}  // namespace

void deliver_message(const Subscriber& subscriber, const std::string& topic, const Message& message,
                     UnitOfWork& unit) {
  auto& inner = *PrivateAccess::binding(unit).unit;
  Delivery delivery{{topic, message.id, message.kind, message.path}, message.version, message.time};
  Value event;
  std::optional<TrackedDocument> before;
  std::optional<TrackedDocument> after;
  if (subscriber.event != nullptr) {
    event = decode_event(inner, subscriber, message);
    delivery.event = event.get();
  } else if (!message.values.empty()) {
    const auto location = inner.location_of(inner.runtime()->collections.get(topic), message.path);
    const auto form = *subscriber.document == typeid(nlohmann::json) ? Form::json : Form::typed;
    delivery.before = decode_value(before.emplace(location, message.id), form,
                                   message.values.before, delivery.unreadable);
    delivery.after = decode_value(after.emplace(location, message.id), form, message.values.after,
                                  delivery.unreadable);
  }
  subscriber.handler(delivery, unit);
}

}  // namespace tandem::detail
