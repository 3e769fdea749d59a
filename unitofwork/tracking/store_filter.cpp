#include "unitofwork/tracking/store_filter.hpp"

#include "query/evaluate.hpp"

namespace tandem::detail {

void FilterWatch::hand_to(const StoreFilter* next, const void* document) {
  if (was_inside_) broken_.push_back(user_);
  std::erase_if(broken_, [&](const StoreFilter* filter) {
    return document == nullptr || evaluate(filter->condition, document);
  });
  user_ = next;
  was_inside_ = next != nullptr && document != nullptr && evaluate(next->condition, document);
}

}  // namespace tandem::detail
