#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "documentstore/text/align.hpp"
#include "documentstore/text/compare.hpp"
#include "documentstore/text/text.hpp"

namespace tandem::detail::text {
namespace {

// What one side did to an array. Gap i is the place before element i of the base.
class Revision {
 public:
  Revision(const Nodes& base, const Node& array)
      : elements_(children(array)), fate_(base.size(), no_index), gap_start_(base.size() + 1) {
    const auto origin = align(base, elements_);
    std::size_t next = 0;
    for (Index j = 0; j < origin.size(); ++j) {
      in_place_ = in_place_ && origin[j] == j;
      if (origin[j] == no_index) {
        added_.push_back(elements_[j]->hash);
        continue;
      }
      moved_ = moved_ || origin[j] < next;
      next = origin[j] + 1;
      fate_[origin[j]] = j;
    }
    in_place_ = in_place_ && origin.size() == base.size();
    std::ranges::sort(added_);
    for (std::size_t i = 0; i < base.size(); ++i) {
      gap_start_[i + 1] = fate_[i] == no_index ? gap_start_[i] : fate_[i] + 1;
    }
  }

  [[nodiscard]] bool moved() const { return moved_; }
  [[nodiscard]] bool in_place() const { return in_place_; }
  /// Null if it was removed.
  [[nodiscard]] const Node* version_of(std::size_t i) const {
    return fate_[i] == no_index ? nullptr : elements_[fate_[i]];
  }
  /// What replaced removed elements counts as inserted after them. Requires !moved().
  [[nodiscard]] std::span<const Node* const> inserted(std::size_t gap) const {
    const std::size_t end = gap == fate_.size() ? elements_.size() : fate_[gap];
    if (end == no_index) return {};
    return std::span(elements_).subspan(gap_start_[gap], end - gap_start_[gap]);
  }
  [[nodiscard]] bool removed_beside(std::size_t gap) const {
    return (gap > 0 && fate_[gap - 1] == no_index) ||
           (gap < fate_.size() && fate_[gap] == no_index);
  }
  [[nodiscard]] bool added(const Node& element) const {
    return std::ranges::binary_search(added_, element.hash);
  }

 private:
  Nodes elements_;
  std::vector<Index> fate_;
  std::vector<Index> gap_start_;
  std::vector<std::uint64_t> added_;
  bool moved_ = false;
  bool in_place_ = true;
};

bool has_repeats(const Nodes& elements) {
  std::vector<std::uint64_t> hashes;
  hashes.reserve(elements.size());
  for (const Node* element : elements) hashes.push_back(element->hash);
  std::ranges::sort(hashes);
  return std::ranges::adjacent_find(hashes) != hashes.end();
}

// Whether what one side inserted in a gap has one clear place, whatever the other side did.
bool insertion_is_clear(const Revision& side, const Revision& other, std::size_t gap) {
  const auto inserted = side.inserted(gap);
  const auto same = [](const Node* left, const Node* right) { return equal(left, right); };
  if (inserted.empty() || std::ranges::equal(inserted, other.inserted(gap), same)) return true;
  return other.inserted(gap).empty() && !other.removed_beside(gap) &&
         std::ranges::none_of(inserted, [&](const Node* element) { return other.added(*element); });
}

// Works out the merged value as JSON; edit() then carries it into our file.
class Merger {
 public:
  /// Null is an absent key. Appends nothing if the merged key is absent.
  void value(const Node* base, const Node* ours, const Node* theirs) {
    if (equal(ours, theirs) || equal(base, theirs)) {
      take(ours);
    } else if (equal(base, ours)) {
      take(theirs);
    } else if (ours == nullptr || theirs == nullptr || !combine(base, *ours, *theirs)) {
      clashes.push_back({pointer_, json_of(base), json_of(ours), json_of(theirs)});
      take(ours);
    }
  }

  std::string json;
  std::vector<Clash> clashes;

 private:
  // Every value is followed by a comma, and close() takes back the last.
  void take(const Node* node) {
    if (node != nullptr) json.append(node->key()).append(node->json()) += ',';
  }

  bool combine(const Node* base, const Node& ours, const Node& theirs) {
    if (ours.is_object() && theirs.is_object() && (base == nullptr || base->is_object())) {
      json.append(ours.key()) += '{';
      members(base, ours, theirs);
      close('}');
      return true;
    }
    if (base == nullptr || !base->is_array() || !ours.is_array() || !theirs.is_array())
      return false;
    const std::size_t json_size = json.size();
    const std::size_t clash_count = clashes.size();
    json.append(ours.key()) += '[';
    if (elements(children(*base), ours, theirs)) {
      close(']');
      return true;
    }
    json.resize(json_size);
    clashes.resize(clash_count);
    return false;
  }

  void close(char bracket) {
    if (json.back() == ',') json.pop_back();
    json += {bracket, ','};
  }

  // In their order, which places their new keys; our file keeps its own order for the rest.
  void members(const Node* base, const Node& ours, const Node& theirs) {
    const Members in_base(base);
    const Members in_ours(&ours);
    const Members in_theirs(&theirs);
    for (const Node& member : theirs) {
      const PointerStep step(pointer_, member, 0);
      value(in_base.find(member.key()), in_ours.find(member.key()), &member);
    }
    for (const Node& member : ours) {
      if (in_theirs.find(member.key()) != nullptr) continue;
      const PointerStep step(pointer_, member, 0);
      value(in_base.find(member.key()), &member, nullptr);
    }
  }

  bool elements(const Nodes& base, const Node& our_array, const Node& their_array) {
    const Revision ours(base, our_array);
    const Revision theirs(base, their_array);
    const bool in_place = ours.in_place() && theirs.in_place();
    if (ours.moved() || theirs.moved() || (!in_place && has_repeats(base))) return false;
    const std::size_t clash_count = clashes.size();
    for (std::size_t i = 0; i <= base.size(); ++i) {
      if (!insertion_is_clear(ours, theirs, i) || !insertion_is_clear(theirs, ours, i))
        return false;
      for (const Node* added : (ours.inserted(i).empty() ? theirs : ours).inserted(i)) take(added);
      if (i == base.size()) break;
      const PointerStep step(pointer_, *base[i], i);
      value(base[i], ours.version_of(i), theirs.version_of(i));
    }
    // Once elements have shifted, no index names one of them on all three sides.
    return in_place || clashes.size() == clash_count;
  }

  std::string pointer_;
};

}  // namespace

Merged merge(std::string_view base, std::string_view ours, std::string_view theirs) {
  Merger merger;
  std::string our_json;
  {
    const Tree base_tree(base);
    const Tree their_tree(theirs);
    // With nothing of ours to keep, their comments and layout can come along too.
    if (ours == base && theirs != base) return {std::string(their_tree.source()), {}};
    const Tree our_tree(ours);
    merger.value(&base_tree.root(), &our_tree.root(), &their_tree.root());
    our_json = our_tree.root().json();
  }
  merger.json.pop_back();
  return {edit(ours, our_json, merger.json), std::move(merger.clashes)};
}

}  // namespace tandem::detail::text
