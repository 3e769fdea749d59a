#include "backends/git_documents/sorted_documents.hpp"

#include <algorithm>
#include <iterator>
#include <span>

namespace tandem::detail {

const IndexedPtr& SortedDocuments::at(std::size_t rank) const {
  const auto end = std::ranges::upper_bound(ends_, rank);
  const auto& chunk = *chunks_[static_cast<std::size_t>(end - ends_.begin())];
  return chunk[chunk.size() - (*end - rank)];
}

template <class Before>
std::size_t SortedDocuments::first_not(Before before) const {
  const auto passes = [&](const IndexedPtr& document) { return before(document->keys[key_]); };
  const auto chunk =
      std::ranges::partition_point(chunks_, [&](const auto& each) { return passes(each->back()); });
  if (chunk == chunks_.end()) return size();
  const auto after = (*chunk)->end() - std::ranges::partition_point(**chunk, passes);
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
  constexpr std::size_t chunk_size = 256;
  const auto before = [this](const IndexedPtr& one, const IndexedPtr& other) {
    const int order = one->keys[key_].compare(other->keys[key_]);
    return order != 0 ? order < 0 : one->id < other->id;
  };
  std::ranges::sort(removed, before);
  std::ranges::sort(added, before);

  SortedDocuments out(key_);
  const auto rebuild = [&](const Chunk& old, std::span<IndexedPtr> removals,
                           std::span<IndexedPtr> additions) {
    Chunk left;
    Chunk all;
    std::ranges::set_difference(old, removals, std::back_inserter(left), before);
    std::ranges::merge(left, additions, std::back_inserter(all), before);
    bytes += all.size() * sizeof(IndexedPtr);
    for (std::span rest(all); !rest.empty();) {
      const auto piece = rest.first(rest.size() < 2 * chunk_size ? rest.size() : chunk_size);
      out.append(std::make_shared<const Chunk>(std::make_move_iterator(piece.begin()),
                                               std::make_move_iterator(piece.end())));
      rest = rest.subspan(piece.size());
    }
  };
  std::span to_remove(removed);
  std::span to_add(added);
  for (const auto& chunk : chunks_) {
    const auto take_for_chunk = [&](std::span<IndexedPtr>& rest) {
      const auto end = chunk == chunks_.back()
                           ? rest.end()
                           : std::ranges::upper_bound(rest, chunk->back(), before);
      const std::span taken(rest.begin(), end);
      rest = {end, rest.end()};
      return taken;
    };
    const auto removals = take_for_chunk(to_remove);
    const auto additions = take_for_chunk(to_add);
    removals.empty() && additions.empty() ? out.append(chunk)
                                          : rebuild(*chunk, removals, additions);
  }
  if (chunks_.empty()) rebuild({}, {}, to_add);
  bytes += out.chunks_.size() * (sizeof(IndexedPtr) + sizeof(std::size_t));
  return out;
}

}  // namespace tandem::detail
