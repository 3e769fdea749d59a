#pragma once

#include <list>
#include <memory>

#include "events/jobs/worker.hpp"

namespace tandem::detail {

/// What is behind a WorkQueue. Thread-safe.
class Queue {
 public:
  /// Throws UsageError.
  Queue(const std::shared_ptr<Runtime>& runtime, const QueueOptions& options);
  Queue(const Queue&) = delete;
  Queue& operator=(const Queue&) = delete;
  ~Queue();

  void enqueue(Submission submission, const UnitOptions& options);

 private:
  class Line;

  std::shared_ptr<Line> line_;
  std::list<SharedThread> threads_;
};

}  // namespace tandem::detail
