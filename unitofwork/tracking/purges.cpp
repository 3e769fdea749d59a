#include "unitofwork/tracking/purges.hpp"

#include <algorithm>

namespace tandem::detail {

bool Purges::contains(std::string_view id) const {
  if (all_.empty()) return false;
  for (; indexed_ < all_.size(); ++indexed_)
    index_.insert(all_[indexed_]->ids.begin(), all_[indexed_]->ids.end());
  return index_.contains(id);
}

void Purges::add(std::shared_ptr<Purge> purge) {
  rows_ += purge->ids.size();
  all_.push_back(std::move(purge));
}

void Purges::keep_first(std::size_t count) {
  for (; all_.size() > count; all_.pop_back()) {
    for (const auto& id : all_.back()->ids) index_.erase(id);
    rows_ -= all_.back()->ids.size();
  }
  indexed_ = std::min(indexed_, count);
}

}  // namespace tandem::detail
