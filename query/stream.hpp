#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "query/plan.hpp"

// The stages of a query, in memory. Their arguments must outlive the streams.
namespace tandem::detail {

struct Hit {
  /// Null at the end.
  std::shared_ptr<const Record> record{};
  /// Which of the query's projects it is from.
  std::size_t project = 0;
};

using Stream = std::function<Hit()>;

[[nodiscard]] Stream sorted(std::vector<Hit> hits, const Collection& collection,
                            const Order& order);
/// Each input is in this order already.
[[nodiscard]] Stream merged(std::vector<Stream> inputs, const Collection& collection,
                            const Order& order);
[[nodiscard]] Stream windowed(Stream input, const Stage& stage);
[[nodiscard]] Stream staged(Stream input, const Collection& collection, const Stage& stage);

}  // namespace tandem::detail
