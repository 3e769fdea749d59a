#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <typeinfo>
#include <unordered_map>

namespace tandem::detail {

/// A cache of immutable values that are derived from Git objects, such as parsed trees, documents
/// and indexes. Entries are keyed by object id, so they never go stale, and they share one memory
/// budget. The cache is split into shards with a lock each; to make room, the shards take turns to
/// evict their least recently used entry. Thread-safe.
class Cache {
 public:
  /// A Git object id, and a number that distinguishes values of one type derived from that object.
  struct Key {
    std::array<unsigned char, 20> object{};
    std::uint64_t variant = 0;
  };

  explicit Cache(std::size_t budget) : budget_(budget) {}

  /// Returns the value of type T that is cached under `key`, or null if there is none.
  template <class T>
  [[nodiscard]] std::shared_ptr<const T> find(const Key& key) {
    return std::static_pointer_cast<const T>(find({key.object, key.variant, &typeid(T)}));
  }
  /// Caches `value` at a cost of `bytes`, replacing any T under the same key. A value that costs
  /// more than the whole budget is not cached.
  template <class T>
  void keep(const Key& key, std::shared_ptr<const T> value, std::size_t bytes) {
    keep({key.object, key.variant, &typeid(T)}, std::move(value), bytes);
  }

  [[nodiscard]] std::size_t budget() const { return budget_; }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

 private:
  struct TypedKey {
    std::array<unsigned char, 20> object;
    std::uint64_t variant;
    const std::type_info* type;
    bool operator==(const TypedKey&) const = default;
  };
  struct Hash {
    std::size_t operator()(const TypedKey& key) const noexcept;
  };
  struct Item {
    TypedKey key;
    std::shared_ptr<const void> value;
    std::size_t bytes;
  };
  struct alignas(64) Shard {
    std::mutex mutex;
    std::list<Item> recent_first;
    std::unordered_map<TypedKey, std::list<Item>::iterator, Hash> items;
  };

  std::shared_ptr<const void> find(const TypedKey& key);
  void keep(const TypedKey& key, std::shared_ptr<const void> value, std::size_t bytes);
  Shard& shard_of(const TypedKey& key);
  void drop(Shard& shard, std::list<Item>::iterator item);

  std::array<Shard, 16> shards_;
  std::size_t budget_;
  std::atomic<std::size_t> bytes_ = 0;
  std::atomic<std::size_t> next_to_evict_ = 0;
};

}  // namespace tandem::detail
