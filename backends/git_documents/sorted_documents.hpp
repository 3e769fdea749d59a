#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/objects/objects.hpp"
#include "tandem/file_format.hpp"

namespace tandem::detail {

struct IndexedDocument {
  std::string id;
  Oid blob{};
  FileFormat syntax = FileFormat::json;
  /// The document's encoded sort key for each index of its collection, and lastly for its id.
  std::vector<std::string> keys;
};
using IndexedPtr = std::shared_ptr<const IndexedDocument>;

/// The last of IndexedDocument::keys.
[[nodiscard]] std::string id_key(std::string_view id);

/// A list of documents, sorted by one of their keys and then by id. A document's "rank" is its
/// position in the list. The list is immutable and is stored in chunks, so that a changed copy
/// shares every untouched chunk with the original, and a commit to a large collection copies
/// little.
class SortedDocuments {
 public:
  /// Gives the document with a rank. It must be thread-safe.
  using Loader = std::function<IndexedPtr(std::size_t rank)>;

  explicit SortedDocuments(std::size_t key) : key_(key) {}
  /// A list whose chunks are each loaded when they are first used.
  SortedDocuments(std::size_t key, std::size_t size, const Loader& load);

  [[nodiscard]] std::size_t size() const { return ends_.empty() ? 0 : ends_.back(); }
  [[nodiscard]] const IndexedPtr& at(std::size_t rank) const;
  [[nodiscard]] const std::string& key_at(std::size_t rank) const { return at(rank)->keys[key_]; }
  /// The documents whose keys start with `prefix` have the ranks from first_from(prefix) up to, but
  /// not including, first_past(prefix).
  [[nodiscard]] std::size_t first_from(std::string_view prefix) const;
  [[nodiscard]] std::size_t first_past(std::string_view prefix) const;

  /// Returns a copy of the list with some documents removed and others added. Adds to `bytes` the
  /// memory that the copy does not share with this list.
  [[nodiscard]] SortedDocuments changed(std::vector<IndexedPtr> removed,
                                        std::vector<IndexedPtr> added, std::size_t& bytes) const;

 private:
  class Chunk;

  template <class Before>
  [[nodiscard]] std::size_t first_not(Before before) const;
  void append(std::shared_ptr<const Chunk> chunk);

  std::size_t key_;
  std::vector<std::shared_ptr<const Chunk>> chunks_;
  /// For each chunk, the rank just past its last document.
  std::vector<std::size_t> ends_;
};

}  // namespace tandem::detail
