#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

class Follower;
class Listening;

/// The threads of a Storage. Those that are shared run only while something needs them.
struct Background {
  explicit Background(const std::shared_ptr<Runtime>& runtime);

  std::mutex mutex;
  std::weak_ptr<Listening> listening;
  std::weak_ptr<Follower> follower;
  std::vector<Worker> upkeep;
};

}  // namespace tandem::detail
