#pragma once

#include <exception>
#include <functional>
#include <stop_token>
#include <utility>

#include "tandem/errors.hpp"

namespace tandem::detail {

/// Runs steps that do not depend on each other, so that one failure does not keep the rest from
/// running. The first failure is thrown at the end.
class IndependentSteps {
 public:
  explicit IndependentSteps(std::stop_token stop) : stop_(std::move(stop)) {}

  /// Calls `step` and keeps its exception. Throws Cancelled if a stop has been requested.
  void run(const std::function<void()>& step) {
    if (stop_.stop_requested()) throw Cancelled("the work was cancelled");
    try {
      step();
    } catch (...) {
      if (!failure_) failure_ = std::current_exception();
    }
  }
  /// Throws the first exception that a step threw, if any did.
  void finish() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  std::stop_token stop_;
  std::exception_ptr failure_;
};

}  // namespace tandem::detail
