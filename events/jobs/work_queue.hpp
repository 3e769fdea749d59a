#pragma once

#include <list>
#include <memory>

#include "events/jobs/worker.hpp"

namespace tandem::detail {

/// The threads of a WorkQueue, and the bounded list of units that wait for them. Thread-safe.
class Queue {
 public:
  /// Throws UsageError if the options are not valid.
  Queue(const std::shared_ptr<Runtime>& runtime, const QueueOptions& options);
  Queue(const Queue&) = delete;
  Queue& operator=(const Queue&) = delete;
  ~Queue();

  void enqueue(Submission submission, const UnitOptions& options);

 private:
  class State;

  std::shared_ptr<State> state_;
  std::list<SharedThread> threads_;
};

}  // namespace tandem::detail
