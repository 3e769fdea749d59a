#pragma once

#include <utility>

#include "handlers.hpp"

namespace example {

/// Branches to review and merge. Each call starts from, compares with or merges into the ref in the
/// request's URL, which is the project's default branch unless the URL names another.
class Reviews {
 public:
  explicit Reviews(tandem::Branches branches) : branches_(std::move(branches)) {}

  [[nodiscard]] Reply list(const Request& request) const;
  [[nodiscard]] Reply create(const Request& request) const;
  [[nodiscard]] Reply diff(const Request& request) const;
  /// Merges the branch and deletes it, in one unit.
  [[nodiscard]] Reply merge(const Request& request) const;

 private:
  tandem::Branches branches_;
};

}  // namespace example
