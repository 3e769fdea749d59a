#include "documentstore/formats/tree/combine_arrays.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <unordered_map>
#include <utility>

#include "documentstore/formats/tree/align.hpp"

namespace tandem::detail::text {
namespace {

// The end of the arrays from which an alignment starts. Where several elements are equal, the
// alignment pairs those nearest that end first.
enum class Direction : std::uint8_t { forward, backward };

// One side's version of the array, with its elements matched to those of the base version.
struct AlignedArray {
  AlignedArray(const Nodes& base, const Nodes& array, Direction direction)
      : elements(array), twin(array.size(), no_index) {
    if (direction == Direction::forward) {
      old_index = align(base, array);
    } else {
      old_index = align({base.rbegin(), base.rend()}, {array.rbegin(), array.rend()});
      std::ranges::reverse(old_index);
      for (Index& i : old_index) i = i == no_index ? i : static_cast<Index>(base.size()) - 1 - i;
    }
    new_index = inverse(old_index, base.size());
  }

  [[nodiscard]] Index size() const { return static_cast<Index>(elements.size()); }
  [[nodiscard]] const Node* at(Index j) const { return j == no_index ? nullptr : elements[j]; }

  const Nodes& elements;
  // For each element on this side, its index in the base array, or no_index if it is new.
  std::vector<Index> old_index;
  // For each element of the base array, its index on this side, or no_index if it was removed.
  std::vector<Index> new_index;
  // For each element that both sides added, its index in the other side's array.
  std::vector<Index> twin;
};

class ArrayCombiner {
 public:
  ArrayCombiner(const Nodes& base, AlignedArray ours, AlignedArray theirs)
      : base_(base), ours_(std::move(ours)), theirs_(std::move(theirs)) {}

  std::optional<std::vector<ElementVersions>> run() && {
    const auto our_order = shared_order(ours_);
    const auto their_order = shared_order(theirs_);
    const bool their_order_wins = our_order != their_order && !std::ranges::is_sorted(their_order);
    if (their_order_wins && !std::ranges::is_sorted(our_order)) return std::nullopt;
    if (!pair_additions() || !replacements_are_clear()) return std::nullopt;
    pair_rewritten();
    return their_order_wins ? interleave(theirs_, ours_) : interleave(ours_, theirs_);
  }

 private:
  [[nodiscard]] bool is_shared(Index i) const {
    return i != no_index && ours_.new_index[i] != no_index && theirs_.new_index[i] != no_index;
  }

  // Lists the base indexes of the elements that the base and both sides have, in this side's order.
  [[nodiscard]] std::vector<Index> shared_order(const AlignedArray& side) const {
    auto order = side.old_index;
    std::erase_if(order, [&](Index i) { return !is_shared(i); });
    return order;
  }

  // For each element of one side, finds the nearest earlier element that the base and both sides
  // have, and gives that element's base index.
  [[nodiscard]] std::vector<Index> gaps_of(const AlignedArray& side) const {
    std::vector<Index> gaps(side.size(), no_index);
    for (Index j = 1; j < side.size(); ++j) {
      gaps[j] = is_shared(side.old_index[j - 1]) ? side.old_index[j - 1] : gaps[j - 1];
    }
    return gaps;
  }

  // Gives each element a hash that identifies it: the hash of its name (see naming_member()) if no
  // other element of the array has that name, and otherwise the hash of its whole value.
  static std::vector<std::uint64_t> identities(const Nodes& elements) {
    std::unordered_map<std::uint64_t, std::size_t> uses;
    std::vector<std::uint64_t> names;
    for (const Node* element : elements) {
      const Node* name = naming_member(*element);
      names.push_back(name == nullptr ? element->hash : member_hash(*name));
      ++uses[names.back()];
    }
    for (std::size_t j = 0; j < names.size(); ++j) {
      if (uses[names[j]] > 1) names[j] = elements[j]->hash;
    }
    return names;
  }

  // Pairs the elements that both sides added at the same place, so that each appears once. Returns
  // false if both sides added an element at different places, since that could mean one element or
  // two.
  bool pair_additions() {
    const auto our_names = identities(ours_.elements);
    const auto their_names = identities(theirs_.elements);
    const auto our_gaps = gaps_of(ours_);
    const auto their_gaps = gaps_of(theirs_);
    std::multimap<std::pair<std::uint64_t, Index>, Index> our_additions;
    for (Index j = 0; j < ours_.size(); ++j) {
      const Index i = ours_.old_index[j];
      if (i != no_index && equal(base_[i], ours_.elements[j])) continue;
      for (const auto name : {our_names[j], ours_.elements[j]->hash}) {
        our_additions.emplace(std::pair(name, our_gaps[j]), j);
      }
    }
    for (Index k = 0; k < theirs_.size(); ++k) {
      if (theirs_.old_index[k] != no_index) continue;
      for (const auto name : {theirs_.elements[k]->hash, their_names[k]}) {
        const std::pair place(name, their_gaps[k]);
        auto found = our_additions.lower_bound(place);
        while (found != our_additions.end() && found->first == place &&
               ours_.twin[found->second] != no_index) {
          found = our_additions.erase(found);
        }
        if (found == our_additions.end() || found->first != place) continue;
        if (ours_.old_index[found->second] != no_index) return false;
        theirs_.twin[k] = found->second;
        ours_.twin[found->second] = k;
        break;
      }
    }
    std::erase_if(our_additions,
                  [&](const auto& each) { return ours_.twin[each.second] != no_index; });
    for (Index k = 0; k < theirs_.size(); ++k) {
      if (!is_only_in(theirs_, k)) continue;
      for (const auto name : {theirs_.elements[k]->hash, their_names[k]}) {
        const auto found = our_additions.lower_bound({name, 0});
        if (found != our_additions.end() && found->first.first == name) return false;
      }
    }
    return true;
  }

  static bool is_only_in(const AlignedArray& side, Index j) {
    return side.old_index[j] == no_index && side.twin[j] == no_index;
  }

  // Returns the index of the first base element that a run of new elements, starting at `j` on this
  // side, may have replaced.
  static Index first_replaced(const AlignedArray& side, Index j) {
    if (j == 0) return 0;
    return side.old_index[j - 1] == no_index ? no_index : side.old_index[j - 1] + 1;
  }

  // Where their side replaced elements with new ones, a new element may really be an edit of an old
  // one. Returns false if that doubt matters, which is when our side changed or removed the old
  // element.
  [[nodiscard]] bool replacements_are_clear() const {
    Index replaced = no_index;
    for (Index k = 0; k < theirs_.size(); ++k) {
      if (k == 0 || theirs_.old_index[k - 1] != no_index) replaced = first_replaced(theirs_, k);
      if (!is_only_in(theirs_, k)) continue;
      for (; replaced < base_.size() && theirs_.new_index[replaced] == no_index; ++replaced) {
        if (!equal(base_[replaced], ours_.at(ours_.new_index[replaced]))) return false;
      }
    }
    return true;
  }

  // If their side removed an element and our side has a new one in its place, ours may be a heavy
  // edit of the old one. Pairing the two makes this a conflict, so that it is reported.
  void pair_rewritten() {
    for (Index j = 0; j < ours_.size(); ++j) {
      if (!is_only_in(ours_, j)) continue;
      for (Index i = first_replaced(ours_, j); i < base_.size() && ours_.new_index[i] == no_index;
           ++i) {
        if (theirs_.new_index[i] != no_index) continue;
        ours_.old_index[j] = i;
        ours_.new_index[i] = j;
        break;
      }
    }
  }

  // Returns the index in the leader's array of the follower's element `j`, or no_index if the
  // leader lacks that element.
  static Index counterpart(const AlignedArray& leader, const AlignedArray& follower, Index j) {
    return follower.old_index[j] == no_index ? follower.twin[j]
                                             : leader.new_index[follower.old_index[j]];
  }

  // Chooses where a run of elements that only the follower added, [from, to), goes in the leader's
  // array, and returns the index before which to insert the run. `nearest` is the index just past
  // the last earlier element of the follower that the leader also has.
  [[nodiscard]] Index place_for(const AlignedArray& leader, const AlignedArray& follower,
                                Index from, Index to, Index nearest) const {
    const Index replaced = first_replaced(follower, from);
    if (replaced < base_.size() && follower.new_index[replaced] == no_index &&
        leader.new_index[replaced] != no_index) {
      return leader.new_index[replaced];
    }
    if (to == follower.size()) {
      if (from == 0) return 0;
      // Appended elements stay at the end even if the other side reordered the array, but go ahead
      // of the elements that the other side appended.
      Index end = leader.size();
      while (end > nearest && is_only_in(leader, end - 1)) --end;
      return end;
    }
    const bool follows = from > 0 && counterpart(leader, follower, from - 1) != no_index;
    const Index next = counterpart(leader, follower, to);
    if (follows || next == no_index) return nearest;
    if (from > 0) return next;
    Index start = 0;
    while (start < next && is_only_in(leader, start)) ++start;
    return start;
  }

  [[nodiscard]] ElementVersions versions_of(const AlignedArray& side, Index j) const {
    if (const Index i = side.old_index[j]; i != no_index) return versions_of(i);
    return &side == &ours_ ? ElementVersions{nullptr, ours_.at(j), theirs_.at(side.twin[j])}
                           : ElementVersions{nullptr, ours_.at(side.twin[j]), theirs_.at(j)};
  }
  [[nodiscard]] ElementVersions versions_of(Index i) const {
    return {base_[i], ours_.at(ours_.new_index[i]), theirs_.at(theirs_.new_index[i])};
  }

  // Builds the combined array. The `leader` is the side whose order wins, and the elements that
  // only the other side (the `follower`) added are inserted among the leader's.
  [[nodiscard]] std::vector<ElementVersions> interleave(const AlignedArray& leader,
                                                        const AlignedArray& follower) const {
    std::multimap<Index, Index> placed;
    Index nearest = 0;
    for (Index j = 0; j < follower.size();) {
      if (!is_only_in(follower, j)) {
        if (const Index k = counterpart(leader, follower, j++); k != no_index) nearest = k + 1;
        continue;
      }
      Index end = j;
      while (end < follower.size() && is_only_in(follower, end)) ++end;
      const Index place = place_for(leader, follower, j, end, nearest);
      while (j < end) placed.emplace(place, j++);
    }
    std::vector<ElementVersions> elements;
    auto next = placed.begin();
    for (Index k = 0; k <= leader.size(); ++k) {
      for (; next != placed.end() && next->first == k; ++next) {
        elements.push_back(versions_of(follower, next->second));
      }
      if (k < leader.size()) elements.push_back(versions_of(leader, k));
    }
    for (Index i = 0; i < base_.size(); ++i) {
      if (leader.new_index[i] == no_index) elements.push_back(versions_of(i));
    }
    return elements;
  }

  const Nodes& base_;
  AlignedArray ours_;
  AlignedArray theirs_;
};

// Hashes the elements that a combined array would hold, ignoring their order.
std::uint64_t contents_hash(const std::vector<ElementVersions>& elements) {
  const auto hash = [](const Node* node) { return node == nullptr ? 0 : node->hash; };
  std::uint64_t sum = 0;
  for (const auto& [base, ours, theirs] : elements) {
    const bool combined = ours != nullptr && theirs != nullptr && ours->is_container() &&
                          hash(base) != hash(theirs) && hash(ours) != hash(theirs);
    if (hash(base) == hash(ours)) {
      sum += hash(theirs);
    } else {
      sum += combined ? mix(mix(hash(base), ours->hash), theirs->hash) : hash(ours);
    }
  }
  return sum;
}

}  // namespace

std::optional<std::vector<ElementVersions>> combine_arrays(const Nodes& base, const Nodes& ours,
                                                           const Nodes& theirs) {
  using enum Direction;
  const auto attempt = [&](Direction for_ours, Direction for_theirs) {
    return ArrayCombiner(base, {base, ours, for_ours}, {base, theirs, for_theirs}).run();
  };
  auto elements = attempt(forward, forward);
  if (!elements || !has_repeats(base)) return elements;
  // When the base array has equal elements, it is unknown which of them a side changed. Align from
  // the other end too, and give up if the result depends on that choice.
  for (const auto& other : {attempt(forward, backward), attempt(backward, forward)}) {
    if (other && contents_hash(*other) != contents_hash(*elements)) return std::nullopt;
  }
  return elements;
}

}  // namespace tandem::detail::text
