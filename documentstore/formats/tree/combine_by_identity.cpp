#include "documentstore/formats/tree/combine_by_identity.hpp"

#include <algorithm>

namespace tandem::detail::text {
namespace {

using IdentityList = std::vector<std::uint64_t>;

/// Orders the elements that both sides have.
std::optional<IdentityList> merged_order(const Identities& base, const Identities& ours,
                                         const Identities& theirs) {
  auto our_order = ours.shared_with(theirs);
  auto their_order = theirs.shared_with(ours);
  const auto keeps_base_order = [&](IdentityList order) {
    std::erase_if(order, [&](std::uint64_t each) { return base.place_of(each) == no_index; });
    return std::ranges::is_sorted(order, {},
                                  [&](std::uint64_t each) { return base.place_of(each); });
  };
  if (our_order == their_order || keeps_base_order(their_order)) return our_order;
  if (keeps_base_order(our_order)) return their_order;
  // Both sides moved elements, so every pair is compared, which only a short list can afford.
  constexpr std::size_t longest = 2000;
  if (our_order.size() > longest) return std::nullopt;
  std::vector<std::pair<Index, Index>> places;
  places.reserve(our_order.size());
  for (const auto each : our_order) places.emplace_back(base.place_of(each), theirs.place_of(each));
  // An element's rank is the number of elements that must come before it.
  std::vector<std::size_t> ranks(places.size());
  for (std::size_t j = 0; j < places.size(); ++j) {
    for (std::size_t i = 0; i < j; ++i) {
      const bool they_swapped = places[i].first < places[j].first && places[j].first != no_index &&
                                places[i].second > places[j].second;
      ++ranks[they_swapped ? i : j];
    }
  }
  IdentityList order(places.size());
  std::vector<bool> taken(places.size());
  for (std::size_t i = 0; i < places.size(); ++i) {
    // Two elements have one rank only if the demands on the order form a cycle.
    if (taken[ranks[i]]) return std::nullopt;
    taken[ranks[i]] = true;
    order[ranks[i]] = our_order[i];
  }
  return order;
}

/// The elements that only one side has, by where they go.
struct Additions {
  IdentityList first;
  std::unordered_map<std::uint64_t, IdentityList> after;
  IdentityList last;

  /// Each element follows the shared element that it follows on its own side. Those at either end
  /// of the array stay there.
  void collect(const Identities& side, const Identities& other) {
    IdentityList run;
    IdentityList* place = &first;
    for (const auto each : side.all()) {
      if (other.place_of(each) == no_index) {
        run.push_back(each);
        continue;
      }
      place->insert(place->end(), run.begin(), run.end());
      run.clear();
      place = &after[each];
    }
    last.insert(last.end(), run.begin(), run.end());
  }
};

}  // namespace

Identities::Identities(const Node& array) : elements_(children(array)) {
  for (const Node* element : elements_) {
    const auto key = key_hash(*element);
    if (!key && !array.is(Mark::set)) return;
    places_.emplace(all_.emplace_back(key.value_or(element->hash)), places_.size());
  }
}

Index Identities::place_of(std::uint64_t identity) const {
  const auto found = places_.find(identity);
  return found == places_.end() ? no_index : found->second;
}

const Node* Identities::find(std::uint64_t identity) const {
  const Index place = place_of(identity);
  return place == no_index ? nullptr : elements_[place];
}

IdentityList Identities::shared_with(const Identities& other) const {
  auto shared = all_;
  std::erase_if(shared, [&](std::uint64_t each) { return other.place_of(each) == no_index; });
  return shared;
}

bool identities_suffice(const Identities& base, const Identities& ours, const Identities& theirs) {
  if (!base.are_complete() || !ours.are_complete() || !theirs.are_complete()) return false;
  const auto has_own_addition = [&](const Identities& side, const Identities& other) {
    return std::ranges::any_of(side.all(), [&](std::uint64_t each) {
      return base.find(each) == nullptr && other.find(each) == nullptr;
    });
  };
  const auto may_be_edited = [&](std::uint64_t each) {
    const Node& element = *base.find(each);
    return element.is_object() && !element.is(Mark::keyed) && ours.find(each) == nullptr &&
           theirs.find(each) == nullptr;
  };
  return std::ranges::none_of(base.all(), may_be_edited) ||
         (!has_own_addition(ours, theirs) && !has_own_addition(theirs, ours));
}

std::optional<std::vector<ElementVersions>> combine_by_identity(const Identities& base,
                                                                const Identities& ours,
                                                                const Identities& theirs,
                                                                const Node& our_array) {
  const auto order =
      our_array.is(Mark::set) ? ours.shared_with(theirs) : merged_order(base, ours, theirs);
  if (!order) return std::nullopt;
  Additions additions;
  additions.collect(ours, theirs);
  additions.collect(theirs, ours);
  std::vector<ElementVersions> elements;
  const auto append = [&](const IdentityList& identities) {
    for (const auto each : identities)
      elements.push_back({base.find(each), ours.find(each), theirs.find(each)});
  };
  append(additions.first);
  for (const auto shared : *order) {
    append({shared});
    append(additions.after[shared]);
  }
  append(additions.last);
  return elements;
}

}  // namespace tandem::detail::text
