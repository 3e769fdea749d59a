#pragma once

#include <chrono>
#include <memory>
#include <stop_token>
#include <thread>
#include <utility>

#include "unitofwork/core.hpp"

namespace tandem::detail {

/// While it lives, other nodes' commits raise Core::feed_grew too.
class Listening {
 public:
  explicit Listening(std::shared_ptr<Core> core)
      : core_(std::move(core)), thread_([this](const std::stop_token& stop) {
          core_->database->listen([this] { core_->feed_grew.raise(); }, stop);
        }) {}

  [[nodiscard]] const std::shared_ptr<Core>& core() const { return core_; }

  /// Returns when the feed may have grown since Core::feed_grew counted `seen`.
  void wait(std::uint64_t seen, const std::stop_token& stop) const {
    // A writer can die between its commit and its notification.
    constexpr std::chrono::seconds at_the_latest(5);
    core_->feed_grew.wait(seen, Patience{at_the_latest, stop}.deadline());
  }

 private:
  std::shared_ptr<Core> core_;
  std::jthread thread_;
};

}  // namespace tandem::detail
