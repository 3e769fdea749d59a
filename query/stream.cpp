#include "query/stream.hpp"

#include <algorithm>
#include <optional>
#include <tuple>

#include "query/evaluate.hpp"

namespace tandem::detail {
namespace {

/// A min-heap of query results, ordered by sort key, then id, then project.
class HitHeap {
 public:
  HitHeap(const Collection& collection, const Order& order)
      : collection_(&collection), order_(&order) {}

  void push(Hit hit, std::size_t input) {
    if (!hit.record) return;
    const void* document = hit.record->value.get();
    heap_.push_back(
        {sort_key(*order_, document) + collection_->id_of(document), std::move(hit), input});
    std::ranges::push_heap(heap_, later);
  }
  /// Removes the least result, and returns it with the index of the stream that it came from. The
  /// Hit has no record if the heap is empty.
  std::pair<Hit, std::size_t> pop() {
    if (heap_.empty()) return {};
    std::ranges::pop_heap(heap_, later);
    auto least = std::move(heap_.back());
    heap_.pop_back();
    return {std::move(least.hit), least.input};
  }

 private:
  struct Keyed {
    std::string key;
    Hit hit;
    std::size_t input;
  };
  static bool later(const Keyed& one, const Keyed& other) {
    return std::tie(one.key, one.hit.project) > std::tie(other.key, other.hit.project);
  }

  const Collection* collection_;
  const Order* order_;
  std::vector<Keyed> heap_;
};

}  // namespace

Stream sorted(std::vector<Hit> hits, const Collection& collection, const Order& order) {
  HitHeap heap(collection, order);
  for (auto& hit : hits) heap.push(std::move(hit), 0);
  return [heap = std::move(heap)]() mutable { return heap.pop().first; };
}

Stream merged(std::vector<Stream> inputs, const Collection& collection, const Order& order) {
  if (inputs.size() == 1) return std::move(inputs.front());
  HitHeap heap(collection, order);
  for (std::size_t i = 0; i < inputs.size(); ++i) heap.push(inputs[i](), i);
  return [heap = std::move(heap), inputs = std::move(inputs),
          drawn = std::optional<std::size_t>()]() mutable {
    if (drawn) heap.push(inputs[*drawn](), *drawn);
    auto [hit, input] = heap.pop();
    drawn = hit.record ? std::optional(input) : std::nullopt;
    return hit;
  };
}

Stream windowed(Stream input, const Stage& stage) {
  if (!stage.has_window()) return input;
  return [input = std::move(input), skip = stage.skip, take = stage.take]() mutable {
    for (; take != 0 && skip != 0; --skip) {
      if (!input().record) take = 0;
    }
    if (take == 0) return Hit{};
    --take;
    return input();
  };
}

Stream run_stage(Stream input, const Collection& collection, const Stage& stage) {
  Stream filtered = [input = std::move(input), &stage] {
    auto hit = input();
    while (hit.record && !evaluate(stage.filter, hit.record->value.get())) hit = input();
    return hit;
  };
  if (!stage.sorts) return windowed(std::move(filtered), stage);
  std::vector<Hit> all;
  for (auto hit = filtered(); hit.record; hit = filtered()) all.push_back(std::move(hit));
  return windowed(sorted(std::move(all), collection, stage.order), stage);
}

}  // namespace tandem::detail
