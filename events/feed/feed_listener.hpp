#pragma once

#include <chrono>
#include <memory>
#include <stop_token>
#include <thread>
#include <utility>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

/// A thread that listens for other nodes' commits, and raises Runtime::feed_grew for each. It holds
/// a connection, so a Storage has one only while it has a watcher or a subscription.
class FeedListener {
 public:
  explicit FeedListener(std::shared_ptr<Runtime> runtime)
      : runtime_(std::move(runtime)), thread_([this](const std::stop_token& stop) {
          runtime_->database->listen([this] { runtime_->feed_grew.raise(); }, stop);
        }) {}

  [[nodiscard]] const std::shared_ptr<Runtime>& runtime() const { return runtime_; }

  /// Blocks until the feed may have grown since the count of Runtime::feed_grew was `seen`.
  void wait(std::uint64_t seen, const std::stop_token& stop) const {
    // Wake now and then anyway, since a writer can die between its commit and its notification.
    constexpr std::chrono::seconds at_the_latest(5);
    runtime_->feed_grew.wait(seen, WaitLimit{at_the_latest, stop}.deadline());
  }

 private:
  std::shared_ptr<Runtime> runtime_;
  std::jthread thread_;
};

}  // namespace tandem::detail
