#include "events/subscriptions/due_messages.hpp"

#include <algorithm>
#include <limits>

namespace tandem::detail {
namespace {

constexpr std::int64_t most_rows = 32;

std::vector<DueMessage> messages_in_feed(Connection& connection, const SubscriptionRow& state) {
  constexpr std::size_t enough = 1000;
  std::vector<DueMessage> due;
  auto skipped = static_cast<std::size_t>(state.entry);
  for (auto& [mark, time, row] : read_topic(connection, state.topic, state.position, most_rows)) {
    if (due.size() >= enough || (row.payload.empty() && !due.empty())) break;
    if (row.payload.empty()) row.payload = feed_payload(connection, mark.position);
    auto messages = unpack(row, time);
    if (skipped >= messages.size())
      throw Unavailable(concat("the change feed is damaged at position ", mark.position));
    for (auto& message : std::span(messages).subspan(std::exchange(skipped, 0)))
      due.push_back({{.message = std::move(message)}, mark.position});
    due.back().ends_row = true;
  }
  return due;
}

}  // namespace

DueMessages find_due_messages(Connection& connection, const SubscriptionRows& rows,
                              const SubscriptionRow& state) {
  const bool has_backlog = state.numbered != 0;
  DueMessages due;
  auto& messages = due.messages;
  if (has_backlog) {
    for (auto& item : rows.backlog(Backlog::ready, most_rows))
      messages.push_back({std::move(item)});
  }
  if (messages.empty()) messages = messages_in_feed(connection, state);
  if (!has_backlog || messages.empty() || rows.backlog(Backlog::parked, 1).empty()) return due;
  // Each of these takes a query, so look only a little way ahead.
  messages.resize(std::min<std::size_t>(messages.size(), most_rows));
  const auto blocked = std::ranges::find_if(messages, [&](const DueMessage& each) {
    const auto number = each.item.number;
    return rows.has_earlier(each.item.message,
                            number != 0 ? number : std::numeric_limits<std::int64_t>::max());
  });
  due.must_wait = blocked == messages.begin();
  messages.erase(due.must_wait ? std::next(blocked) : blocked, messages.end());
  return due;
}

SubscriptionRow state_after(SubscriptionRow state, std::span<const DueMessage> messages) {
  for (const auto& [item, position, ends_row] : messages) {
    state.failures = 0;
    state.resume = {};
    if (item.number != 0) continue;
    state.entry = ends_row ? 0 : state.entry + 1;
    if (ends_row) state.position = position;
  }
  return state;
}

void record_deliveries(const SubscriptionRows& rows, const SubscriptionRow& state,
                       std::span<const DueMessage> messages) {
  for (const auto& each : messages) {
    if (each.item.number != 0) rows.drop(each.item.number);
  }
  rows.write(state_after(state, messages));
}

}  // namespace tandem::detail
