#include "documentstore/formats/tree/align.hpp"

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <utility>

namespace tandem::detail::text {
namespace {

// The quadratic algorithms run on at most this many elements of each array, which keeps the whole
// alignment linear.
constexpr std::size_t longest_compared_run = 256;
constexpr std::size_t longest_searched_run = 16;

struct IndexedHash {
  std::uint64_t hash;
  Index index;
  auto operator<=>(const IndexedHash&) const = default;
};

// For each hash that occurs in both lists, calls `visit` with the entries of each list that have
// that hash.
template <class Visit>
void join_hashes(std::vector<IndexedHash> left, std::vector<IndexedHash> right,
                 const Visit& visit) {
  std::ranges::sort(left);
  std::ranges::sort(right);
  for (auto from = left.begin(); from != left.end();) {
    const auto to =
        std::find_if(from, left.end(), [&](IndexedHash tag) { return tag.hash != from->hash; });
    const auto others = std::ranges::equal_range(right, from->hash, {}, &IndexedHash::hash);
    if (!others.empty()) visit(std::ranges::subrange(from, to), others);
    from = to;
  }
}

struct Similarity {
  std::size_t same = 0;
  std::size_t changed = 0;
};

// Counts the children that two containers have in common, and the children that differ.
Similarity similarity(const Node& left, const Node& right) {
  const auto parts = [](const Node& node) {
    std::vector<std::uint64_t> hashes;
    for (const Node& child : node) hashes.push_back(member_hash(child));
    std::ranges::sort(hashes);
    return hashes;
  };
  std::vector<std::uint64_t> shared;
  std::ranges::set_intersection(parts(left), parts(right), std::back_inserter(shared));
  return {shared.size(), std::max(left.size, right.size) - shared.size()};
}

// Whether the document's type says that two elements are not versions of one, however alike they
// are.
bool are_unrelated(const Node& one, const Node& other) {
  return key_hash(one) != key_hash(other) || tags_differ(one, other);
}

class Aligner {
 public:
  Aligner(const Nodes& before, const Nodes& after)
      : before_(before), after_(after), old_index_(after.size(), no_index), taken_(before.size()) {}

  // Pairs elements in several passes, from the strongest evidence of a match to the weakest.
  std::vector<Index> run() && {
    pair_equal_ends();
    pair_equal(Repeats::skip);
    each_gap([&](const Run& left, const Run& right) { pair_equal_in_order(left, right); });
    pair_equal(Repeats::in_order);
    pair_by_unique_part(Evidence::key);
    pair_by_unique_part(Evidence::name);
    pair_by_unique_part(Evidence::majority);
    each_gap([&](const Run& left, const Run& right) { pair_edited(left, right); });
    return std::move(old_index_);
  }

 private:
  using Run = std::vector<Index>;
  enum class Repeats : std::uint8_t { skip, in_order };
  enum class Evidence : std::uint8_t { key, name, majority };

  void pair(std::size_t from, std::size_t to) {
    old_index_[to] = static_cast<Index>(from);
    taken_[from] = true;
    ++pairs_;
  }
  [[nodiscard]] bool done() const { return pairs_ == std::min(before_.size(), after_.size()); }
  [[nodiscard]] bool same(std::size_t from, std::size_t to) const {
    return before_[from]->hash == after_[to]->hash;
  }

  void pair_equal_ends() {
    for (std::size_t i = 0; !done() && same(i, i); ++i) pair(i, i);
    for (auto i = before_.size(), j = after_.size(); !done() && same(--i, --j);) pair(i, j);
  }

  void pair_equal(Repeats repeats) {
    if (done()) return;
    // When repeats are skipped, the elements that are already paired are counted too: a value that
    // occurs twice does not identify an element, even if one occurrence is paired.
    const bool all = repeats == Repeats::skip;
    if (all && pairs_ + 1 == std::max(before_.size(), after_.size())) return;
    std::vector<IndexedHash> left;
    std::vector<IndexedHash> right;
    for (Index i = 0; i < before_.size(); ++i) {
      if (all || !taken_[i]) left.push_back({before_[i]->hash, i});
    }
    for (Index j = 0; j < after_.size(); ++j) {
      if (all || old_index_[j] == no_index) right.push_back({after_[j]->hash, j});
    }
    join_hashes(std::move(left), std::move(right), [&](auto from, auto to) {
      if (all && (from.size() > 1 || to.size() > 1 || taken_[from.front().index])) return;
      for (auto i = from.begin(), j = to.begin(); i != from.end() && j != to.end(); ++i, ++j) {
        pair(i->index, j->index);
      }
    });
  }

  // Finds the anchors: the longest series of paired elements that are in the same order in both
  // arrays. Returns their indexes in the new array.
  [[nodiscard]] Run anchors() const {
    Run ends;
    Run previous(after_.size(), no_index);
    for (Index j = 0; j < after_.size(); ++j) {
      if (old_index_[j] == no_index) continue;
      auto slot = ends.end();
      if (!ends.empty() && old_index_[ends.back()] > old_index_[j]) {
        slot = std::ranges::lower_bound(ends, old_index_[j], {},
                                        [&](Index k) { return old_index_[k]; });
      }
      if (slot != ends.begin()) previous[j] = *std::prev(slot);
      if (slot == ends.end()) {
        ends.push_back(j);
      } else {
        *slot = j;
      }
    }
    for (std::size_t k = ends.size(); k > 1; --k) ends[k - 2] = previous[ends[k - 1]];
    return ends;
  }

  // For each stretch between two consecutive anchors (pairs that kept their order), calls `visit`
  // with the unpaired elements of the old array and of the new one.
  template <class Visit>
  void each_gap(const Visit& visit) {
    if (done()) return;
    Index i = 0;
    Index j = 0;
    Run left;
    Run right;
    const auto close = [&](std::size_t left_end, std::size_t right_end) {
      left.clear();
      right.clear();
      for (; i < left_end; ++i) {
        if (!taken_[i]) left.push_back(i);
      }
      for (; j < right_end; ++j) {
        if (old_index_[j] == no_index) right.push_back(j);
      }
      if (!left.empty() && !right.empty()) visit(left, right);
    };
    for (const Index anchor : anchors()) close(old_index_[anchor], anchor);
    close(before_.size(), after_.size());
  }

  // Pairs equal elements by minimal edit distance. Unlike a longest common subsequence, that treats
  // a changed value as staying in its place.
  void pair_equal_in_order(const Run& left, const Run& right) {
    if (std::max(left.size(), right.size()) > longest_compared_run) {
      for (std::size_t k = 0; left.size() == right.size() && k < left.size(); ++k) {
        if (same(left[k], right[k])) pair(left[k], right[k]);
      }
      return;
    }
    const std::size_t width = right.size() + 1;
    std::vector<std::size_t> table((left.size() + 1) * width);
    const auto cost = [&](std::size_t i, std::size_t j) -> auto& { return table[i * width + j]; };
    const auto diagonal = [&](std::size_t i, std::size_t j) {
      return cost(i - 1, j - 1) + (same(left[i - 1], right[j - 1]) ? 0 : 1);
    };
    for (std::size_t i = 0; i <= left.size(); ++i) {
      for (std::size_t j = 0; j <= right.size(); ++j) {
        cost(i, j) = i == 0 || j == 0
                         ? i + j
                         : std::min({diagonal(i, j), cost(i - 1, j) + 1, cost(i, j - 1) + 1});
      }
    }
    for (auto i = left.size(), j = right.size(); i > 0 && j > 0;) {
      if (cost(i, j) == diagonal(i, j)) {
        if (same(left[--i], right[--j])) pair(left[i], right[j]);
      } else if (cost(i, j) == cost(i - 1, j) + 1) {
        --i;
      } else {
        --j;
      }
    }
  }

  static std::vector<IndexedHash> parts(const Nodes& elements, Evidence evidence) {
    std::vector<IndexedHash> hashes;
    for (Index i = 0; i < elements.size(); ++i) {
      if (evidence == Evidence::majority) {
        for (const Node& child : *elements[i]) hashes.push_back({member_hash(child), i});
      } else if (evidence == Evidence::key) {
        if (const auto key = key_hash(*elements[i])) hashes.push_back({*key, i});
      } else if (const Node* name = naming_member(*elements[i])) {
        hashes.push_back({member_hash(*name), i});
      }
    }
    return hashes;
  }

  // Pairs two elements that share a child which no other element of either array has. This finds an
  // element that was both edited and moved.
  void pair_by_unique_part(Evidence evidence) {
    if (done()) return;
    std::vector<Index> candidate(after_.size(), no_index);
    std::vector<bool> contested(after_.size());
    join_hashes(parts(before_, evidence), parts(after_, evidence), [&](auto from, auto to) {
      const Index i = from.front().index;
      const Index j = to.front().index;
      if (from.size() > 1 || to.size() > 1 || taken_[i] || old_index_[j] != no_index) return;
      if (candidate[j] != no_index && candidate[j] != i) contested[j] = true;
      candidate[j] = i;
    });
    for (Index j = 0; j < after_.size(); ++j) {
      const Index i = candidate[j];
      if (i == no_index || contested[j] || taken_[i]) continue;
      const Node& from = *before_[i];
      const Node& to = *after_[j];
      if (evidence != Evidence::key && are_unrelated(from, to)) continue;
      if (evidence != Evidence::majority) {
        pair(i, j);
      } else if (from.size < 2 * to.size && to.size < 2 * from.size) {
        const auto alike = similarity(from, to);
        if (alike.same > alike.changed) pair(i, j);
      }
    }
  }

  [[nodiscard]] bool one_edit_apart(Index i, Index j) const {
    const Node& from = *before_[i];
    const Node& to = *after_[j];
    return from.is_container() && from.is_same_kind(to) && !are_unrelated(from, to) &&
           similarity(from, to).changed <= 1;
  }

  void pair_edited(const Run& left, const Run& right) {
    if (left.size() == right.size()) {
      for (std::size_t k = 0; k < left.size(); ++k) {
        // Two objects are paired only if they are nearly equal, because a wrong pairing would carry
        // unknown keys from one to the other. Other values have no such keys.
        const bool objects = before_[left[k]]->is_object() && after_[right[k]]->is_object();
        if (objects ? one_edit_apart(left[k], right[k])
                    : !are_unrelated(*before_[left[k]], *after_[right[k]]))
          pair(left[k], right[k]);
      }
    } else if (std::max(left.size(), right.size()) <= longest_searched_run) {
      for (const Index i : left) {
        const auto from_i = [&](Index j) { return one_edit_apart(i, j); };
        if (std::ranges::count_if(right, from_i) != 1) continue;
        const Index j = *std::ranges::find_if(right, from_i);
        const auto to_j = [&](Index other) { return one_edit_apart(other, j); };
        if (std::ranges::count_if(left, to_j) == 1) pair(i, j);
      }
    }
  }

  const Nodes& before_;
  const Nodes& after_;
  std::vector<Index> old_index_;
  std::vector<bool> taken_;
  std::size_t pairs_ = 0;
};

}  // namespace

const Node* naming_member(const Node& node) {
  if (!node.is_object() || node.size == 0) return nullptr;
  for (const std::string_view key : {R"("id":)", R"("name":)", R"("key":)"}) {
    for (const Node& member : node) {
      if (member.key() == key) return &member;
    }
  }
  return &*node.begin();
}

bool has_repeats(const Nodes& elements) {
  std::vector<std::uint64_t> hashes;
  hashes.reserve(elements.size());
  for (const Node* element : elements) hashes.push_back(element->hash);
  std::ranges::sort(hashes);
  return std::ranges::adjacent_find(hashes) != hashes.end();
}

std::vector<Index> inverse(const std::vector<Index>& mapping, std::size_t size) {
  std::vector<Index> inverted(size, no_index);
  for (Index i = 0; i < mapping.size(); ++i) {
    if (mapping[i] != no_index) inverted[mapping[i]] = i;
  }
  return inverted;
}

std::vector<Index> align(const Nodes& before, const Nodes& after) {
  return Aligner(before, after).run();
}

}  // namespace tandem::detail::text
