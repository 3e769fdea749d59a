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

/// Immutable values derived from Git objects, all under one memory budget. Thread-safe.
class Cache {
 public:
  /// An object id, and a number that tells apart values of one type made from that object.
  struct Key {
    std::array<unsigned char, 20> object{};
    std::uint64_t variant = 0;
  };

  explicit Cache(std::size_t budget) : budget_(budget) {}

  template <class T>
  [[nodiscard]] std::shared_ptr<const T> find(const Key& key) {
    return std::static_pointer_cast<const T>(find({key.object, key.variant, &typeid(T)}));
  }
  /// Replaces what the key held. A value that costs more than the whole budget is not kept.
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
  std::atomic<std::size_t> next_victim_ = 0;
};

}  // namespace tandem::detail
