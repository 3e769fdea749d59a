#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "query/plan.hpp"

// The steps of a query that run in memory: sorting, merging, filtering, skipping and taking. Each
// function returns a stream that refers to the Collection, Order or Stage that it was given, so
// those must outlive the stream.
namespace tandem::detail {

/// One result of a query.
struct Hit {
  /// The document, or null to mark the end of the stream.
  std::shared_ptr<const Record> record{};
  /// The index of the document's project among the projects that the query covers.
  std::size_t project = 0;
};

/// Returns the next result each time it is called.
using Stream = std::function<Hit()>;

[[nodiscard]] Stream sorted(std::vector<Hit> hits, const Collection& collection,
                            const Order& order);
/// Merges streams that are each already sorted by `order` into one sorted stream.
[[nodiscard]] Stream merged(std::vector<Stream> inputs, const Collection& collection,
                            const Order& order);
/// Applies the stage's skip and take to `input`.
[[nodiscard]] Stream windowed(Stream input, const Stage& stage);
/// Applies the whole stage to `input`: its filter, its order, and its skip and take.
[[nodiscard]] Stream run_stage(Stream input, const Collection& collection, const Stage& stage);

}  // namespace tandem::detail
