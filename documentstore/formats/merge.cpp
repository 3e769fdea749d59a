#include <algorithm>
#include <cstdint>
#include <exception>
#include <optional>
#include <span>
#include <tuple>
#include <unordered_map>
#include <utility>
#include <vector>

#include "documentstore/formats/align.hpp"
#include "documentstore/formats/compare.hpp"
#include "documentstore/formats/file_syntax.hpp"
#include "documentstore/formats/weave.hpp"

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

// Whether what one side inserted in a gap has one clear place, whatever the other side did.
bool insertion_is_clear(const Revision& side, const Revision& other, std::size_t gap) {
  const auto inserted = side.inserted(gap);
  const auto same = [](const Node* left, const Node* right) { return equal(left, right); };
  if (inserted.empty() || std::ranges::equal(inserted, other.inserted(gap), same)) return true;
  return other.inserted(gap).empty() && !other.removed_beside(gap) &&
         std::ranges::none_of(inserted, [&](const Node* element) { return other.added(*element); });
}

// For each object of a file, the same object as a program read it: with its defaults.
using Readings = std::unordered_map<const Node*, const Node*>;

void collect_readings(const Node& written, const Node& read, Readings& readings) {
  if (written.is_object() && read.is_object()) {
    readings.emplace(&written, &read);
    const Members members(&read);
    for (const Node& member : written) {
      if (const Node* other = members.find(member.key()))
        collect_readings(member, *other, readings);
    }
  } else if (written.is_array() && read.is_array() && written.size == read.size) {
    auto other = read.begin();
    for (const Node& element : written) {
      collect_readings(element, *other, readings);
      ++other;
    }
  }
}

enum class Purpose : std::uint8_t { merge, undo };

// Works out the merged value as JSON; edit() then carries it into our file.
class Merger {
 public:
  explicit Merger(Purpose purpose, Readings readings = {})
      : purpose_(purpose), readings_(std::move(readings)) {}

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
    if (theirs.json() == "null") return empty_out(base, &ours, nullptr);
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
    if (purpose_ == Purpose::undo ? woven_elements(*base, ours, theirs)
                                  : elements(children(*base), ours, theirs)) {
      close(']');
      return true;
    }
    json.resize(json_size);
    clashes.resize(clash_count);
    return false;
  }

  // In an undo, where the container was null or absent before: takes out what was written into it,
  // and leaves what has been added since. `read` is what a program read in its place, if anything.
  bool empty_out(const Node* base, const Node* ours, const Node* read) {
    if (purpose_ != Purpose::undo || base == nullptr || ours == nullptr || equal(base, ours) ||
        !base->is_container() || base->json()[0] != ours->json()[0]) {
      return false;
    }
    const Tree empty(base->is_array() ? "[]" : "{}");
    const std::size_t json_size = json.size();
    const std::size_t clash_count = clashes.size();
    const bool has_default = read != nullptr && read->json() != "null";
    const bool was_emptying = std::exchange(emptying_, true);
    const bool combined = combine(base, *ours, has_default ? *read : empty.root());
    emptying_ = was_emptying;
    if (combined && clashes.size() == clash_count) return true;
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
    const auto reading = readings_.find(&theirs);
    const bool defaults_known = emptying_ || reading != readings_.end();
    const Members read(reading == readings_.end() ? nullptr : reading->second);
    for (const Node& member : ours) {
      if (in_theirs.find(member.key()) != nullptr) continue;
      const PointerStep step(pointer_, member, 0);
      const Node* was = in_base.find(member.key());
      if (defaults_known && empty_out(was, &member, read.find(member.key()))) continue;
      value(was, &member, nullptr);
    }
  }

  // A clash is named by the element's index in the result, or by the array if we removed it.
  bool woven_elements(const Node& base, const Node& ours, const Node& theirs) {
    const auto woven = weave(children(base), children(ours), children(theirs));
    if (!woven) return false;
    std::size_t index = 0;
    bool lost = false;
    for (const Versions& element : *woven) {
      if (element.ours == nullptr && element.base != nullptr) {
        lost = lost || (element.theirs != nullptr && !equal(element.base, element.theirs));
        continue;
      }
      const std::size_t json_size = json.size();
      const PointerStep step(pointer_, element.ours != nullptr ? *element.ours : *element.theirs,
                             index);
      value(element.base, element.ours, element.theirs);
      if (json.size() != json_size) ++index;
    }
    if (lost) clashes.push_back({pointer_, json_of(&base), json_of(&ours), json_of(&theirs)});
    return true;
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

  Purpose purpose_;
  Readings readings_;
  bool emptying_ = false;  // Inside empty_out().
  std::string pointer_;
};

Merged merge_with(Merger merger, std::string_view base, std::string_view ours, const Tree& theirs) {
  std::string our_json;
  {
    const Tree base_tree(base);
    const Tree our_tree(ours);
    merger.value(&base_tree.root(), &our_tree.root(), &theirs.root());
    our_json = our_tree.root().json();
  }
  merger.json.pop_back();
  return {edit(ours, our_json, merger.json), std::move(merger.clashes)};
}

}  // namespace

Merged merge(std::string_view base, std::string_view ours, std::string_view theirs) {
  const Tree their_tree(theirs);
  if (ours == base && theirs != base) {
    // With nothing of ours to keep, their comments and layout can come along too.
    std::ignore = to_json(base);  // Throws if it is malformed.
    return {std::string(their_tree.source()), {}};
  }
  return merge_with(Merger(Purpose::merge), base, ours, their_tree);
}

Merged undo(std::string_view written, std::string_view now, std::string_view before,
            const std::function<std::string()>& read_before) {
  if (now == written) return merge(written, now, before);
  const Tree before_tree(before);
  std::string read_json;
  std::optional<Tree> read_tree;
  Readings readings;
  try {
    read_json = read_before();
    collect_readings(before_tree.root(), read_tree.emplace(read_json).root(), readings);
  } catch (const std::exception&) {
    // No program could read the file, so what its absent keys stood for is unknown.
    readings.clear();
  }
  auto merged = merge_with(Merger(Purpose::undo, std::move(readings)), written, now, before_tree);
  merged.file = merge_comments(merged.file, written, now, before);
  return merged;
}

}  // namespace tandem::detail::text
