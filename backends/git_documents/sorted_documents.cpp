#include "backends/git_documents/sorted_documents.hpp"

#include <algorithm>
#include <iterator>
#include <mutex>
#include <span>

#include "query/scalar.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t documents_per_chunk = 256;

}  // namespace

std::string id_key(std::string_view id) {
  std::string key;
  append_key(key, id);
  return key;
}

class SortedDocuments::Chunk {
 public:
  explicit Chunk(std::vector<IndexedPtr> documents)
      : size_(documents.size()), last_(documents.back()), documents_(std::move(documents)) {}
  Chunk(Loader load, std::size_t first_rank, std::size_t size)
      : size_(size),
        last_(load(first_rank + size - 1)),
        load_(std::move(load)),
        first_rank_(first_rank) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const IndexedPtr& last() const { return last_; }
  [[nodiscard]] const std::vector<IndexedPtr>& documents() const {
    if (!load_) return documents_;
    std::call_once(loaded_, [this] {
      documents_.reserve(size_);
      while (documents_.size() < size_)
        documents_.push_back(load_(first_rank_ + documents_.size()));
    });
    return documents_;
  }

 private:
  std::size_t size_;
  IndexedPtr last_;
  Loader load_{};
  std::size_t first_rank_ = 0;
  mutable std::once_flag loaded_;
  mutable std::vector<IndexedPtr> documents_;
};

SortedDocuments::SortedDocuments(std::size_t key, std::size_t size, const Loader& load)
    : key_(key) {
  for (std::size_t rank = 0; rank < size; rank += documents_per_chunk)
    append(std::make_shared<const Chunk>(load, rank, std::min(documents_per_chunk, size - rank)));
}

const IndexedPtr& SortedDocuments::at(std::size_t rank) const {
  const auto end = std::ranges::upper_bound(ends_, rank);
  const auto& chunk = chunks_[static_cast<std::size_t>(end - ends_.begin())]->documents();
  return chunk[chunk.size() - (*end - rank)];
}

template <class Before>
std::size_t SortedDocuments::first_not(Before before) const {
  const auto passes = [&](const IndexedPtr& document) { return before(document->keys[key_]); };
  const auto chunk =
      std::ranges::partition_point(chunks_, [&](const auto& each) { return passes(each->last()); });
  if (chunk == chunks_.end()) return size();
  const auto& documents = (*chunk)->documents();
  const auto after = documents.end() - std::ranges::partition_point(documents, passes);
  return ends_[static_cast<std::size_t>(chunk - chunks_.begin())] - static_cast<std::size_t>(after);
}

std::size_t SortedDocuments::first_from(std::string_view prefix) const {
  return first_not([&](std::string_view key) { return key < prefix; });
}

std::size_t SortedDocuments::first_past(std::string_view prefix) const {
  return first_not([&](std::string_view key) { return key.substr(0, prefix.size()) <= prefix; });
}

void SortedDocuments::append(std::shared_ptr<const Chunk> chunk) {
  ends_.push_back(size() + chunk->size());
  chunks_.push_back(std::move(chunk));
}

SortedDocuments SortedDocuments::changed(std::vector<IndexedPtr> removed,
                                         std::vector<IndexedPtr> added, std::size_t& bytes) const {
  using Documents = std::vector<IndexedPtr>;
  const auto before = [this](const IndexedPtr& one, const IndexedPtr& other) {
    const int order = one->keys[key_].compare(other->keys[key_]);
    return order != 0 ? order < 0 : one->id < other->id;
  };
  std::ranges::sort(removed, before);
  std::ranges::sort(added, before);

  SortedDocuments out(key_);
  const auto rebuild = [&](const Documents& old, std::span<IndexedPtr> removals,
                           std::span<IndexedPtr> additions) {
    Documents left;
    Documents all;
    std::ranges::set_difference(old, removals, std::back_inserter(left), before);
    std::ranges::merge(left, additions, std::back_inserter(all), before);
    bytes += all.size() * sizeof(IndexedPtr);
    for (std::span rest(all); !rest.empty();) {
      const auto piece =
          rest.first(rest.size() < 2 * documents_per_chunk ? rest.size() : documents_per_chunk);
      out.append(std::make_shared<const Chunk>(
          Documents(std::make_move_iterator(piece.begin()), std::make_move_iterator(piece.end()))));
      rest = rest.subspan(piece.size());
    }
  };
  std::span to_remove(removed);
  std::span to_add(added);
  for (const auto& chunk : chunks_) {
    const auto take_for_chunk = [&](std::span<IndexedPtr>& rest) {
      const auto end = chunk == chunks_.back()
                           ? rest.end()
                           : std::ranges::upper_bound(rest, chunk->last(), before);
      const std::span taken(rest.begin(), end);
      rest = {end, rest.end()};
      return taken;
    };
    const auto removals = take_for_chunk(to_remove);
    const auto additions = take_for_chunk(to_add);
    removals.empty() && additions.empty() ? out.append(chunk)
                                          : rebuild(chunk->documents(), removals, additions);
  }
  if (chunks_.empty()) rebuild({}, {}, to_add);
  bytes += out.chunks_.size() * (sizeof(IndexedPtr) + sizeof(std::size_t));
  return out;
}

}  // namespace tandem::detail
