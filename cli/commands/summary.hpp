#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/output.hpp"

// The options of `query` that print a summary in place of the documents.
namespace tandem::cli {

using Rows = Query<const nlohmann::json>;

/// At most one of `distinct`, `count`, `sum`, `min`, `max` and `average` is set.
struct SummaryRequest {
  std::vector<std::string> group_by;
  std::vector<std::string> distinct;
  bool count = false;
  std::optional<std::string> sum;
  std::optional<std::string> min;
  std::optional<std::string> max;
  std::optional<std::string> average;

  [[nodiscard]] bool is_asked_for() const {
    return !group_by.empty() || !distinct.empty() || count || sum || min || max || average;
  }
};

/// Prints one value, or a row for each group. Groups are counted unless another summary is named.
void print_summary(Format format, const SummaryRequest& request,
                   const CollectionDescription& collection, const Rows& rows);

}  // namespace tandem::cli
