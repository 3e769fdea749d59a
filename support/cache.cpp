#include "support/cache.hpp"

#include <cstring>

namespace tandem::detail {

std::size_t Cache::Hash::operator()(const TypedKey& key) const noexcept {
  std::size_t bits = 0;
  std::memcpy(&bits, key.object.data(), sizeof bits);
  return bits ^ key.variant;
}

Cache::Shard& Cache::shard_of(const TypedKey& key) {
  return shards_[(key.object.back() ^ key.variant) % shards_.size()];
}

void Cache::drop(Shard& shard, std::list<Item>::iterator item) {
  bytes_ -= item->bytes;
  shard.items.erase(item->key);
  shard.recent_first.erase(item);
}

std::shared_ptr<const void> Cache::find(const TypedKey& key) {
  auto& shard = shard_of(key);
  const std::scoped_lock lock(shard.mutex);
  const auto found = shard.items.find(key);
  if (found == shard.items.end()) return nullptr;
  shard.recent_first.splice(shard.recent_first.begin(), shard.recent_first, found->second);
  return found->second->value;
}

void Cache::keep(const TypedKey& key, std::shared_ptr<const void> value, std::size_t bytes) {
  constexpr std::size_t bookkeeping = 192;
  bytes += bookkeeping;
  if (bytes > budget_) return;
  // Eviction comes before insertion, so that a large new value cannot itself be evicted.
  for (std::size_t empty_shards = 0; bytes_ + bytes > budget_ && empty_shards < shards_.size();) {
    auto& victim = shards_[next_to_evict_++ % shards_.size()];
    const std::scoped_lock lock(victim.mutex);
    empty_shards = victim.items.empty() ? empty_shards + 1 : 0;
    if (empty_shards == 0) drop(victim, std::prev(victim.recent_first.end()));
  }
  auto& shard = shard_of(key);
  const std::scoped_lock lock(shard.mutex);
  if (const auto old = shard.items.find(key); old != shard.items.end()) drop(shard, old->second);
  shard.recent_first.push_front({key, std::move(value), bytes});
  shard.items.emplace(key, shard.recent_first.begin());
  bytes_ += bytes;
}

}  // namespace tandem::detail
