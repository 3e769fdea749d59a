#pragma once

#include <chrono>
#include <memory>
#include <stop_token>
#include <thread>
#include <utility>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

/// While it lives, other nodes' commits raise Runtime::feed_grew too.
class Listening {
 public:
  explicit Listening(std::shared_ptr<Runtime> runtime)
      : runtime_(std::move(runtime)), thread_([this](const std::stop_token& stop) {
          runtime_->database->listen([this] { runtime_->feed_grew.raise(); }, stop);
        }) {}

  [[nodiscard]] const std::shared_ptr<Runtime>& runtime() const { return runtime_; }

  /// Returns when the feed may have grown since Runtime::feed_grew counted `seen`.
  void wait(std::uint64_t seen, const std::stop_token& stop) const {
    // A writer can die between its commit and its notification.
    constexpr std::chrono::seconds at_the_latest(5);
    runtime_->feed_grew.wait(seen, WaitLimit{at_the_latest, stop}.deadline());
  }

 private:
  std::shared_ptr<Runtime> runtime_;
  std::jthread thread_;
};

}  // namespace tandem::detail
