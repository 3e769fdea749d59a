#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

class WatchDispatcher;
class FeedListener;

/// The background threads of a Storage. The feed listener and the watch dispatcher are owned by the
/// watchers and subscriptions that use them, so they run only while there is one.
struct Background {
  explicit Background(const std::shared_ptr<Runtime>& runtime);

  std::mutex mutex;
  std::weak_ptr<FeedListener> feed_listener;
  std::weak_ptr<WatchDispatcher> dispatcher;
  std::vector<Worker> upkeep;
};

}  // namespace tandem::detail
