#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/objects/objects.hpp"

namespace tandem::detail {

struct IndexedDocument {
  std::string id;
  Oid blob;
  /// One sort key for each sorted that it is in.
  std::vector<std::string> keys;
};
using IndexedPtr = std::shared_ptr<const IndexedDocument>;

/// Documents sorted by one of their keys, then by id. Immutable; a changed one shares all the
/// chunks that it can with the one it came from.
class SortedDocuments {
 public:
  explicit SortedDocuments(std::size_t key) : key_(key) {}

  [[nodiscard]] std::size_t size() const { return ends_.empty() ? 0 : ends_.back(); }
  [[nodiscard]] const IndexedPtr& at(std::size_t rank) const;
  [[nodiscard]] const std::string& key_at(std::size_t rank) const { return at(rank)->keys[key_]; }
  /// The ranks from the first of these up to the second have keys that start with the prefix.
  [[nodiscard]] std::size_t first_from(std::string_view prefix) const;
  [[nodiscard]] std::size_t first_past(std::string_view prefix) const;

  /// Adds to `bytes` what the result does not share with this one.
  [[nodiscard]] SortedDocuments changed(std::vector<IndexedPtr> removed,
                                        std::vector<IndexedPtr> added, std::size_t& bytes) const;

 private:
  using Chunk = std::vector<IndexedPtr>;

  template <class Before>
  [[nodiscard]] std::size_t first_not(Before before) const;
  void append(std::shared_ptr<const Chunk> chunk);

  std::size_t key_;
  std::vector<std::shared_ptr<const Chunk>> chunks_;
  /// The rank after each chunk's last.
  std::vector<std::size_t> ends_;
};

}  // namespace tandem::detail
