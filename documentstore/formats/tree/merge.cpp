#include "documentstore/formats/tree/merge.hpp"

#include <algorithm>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <utility>

#include "documentstore/formats/tree/align.hpp"
#include "documentstore/formats/tree/combine_arrays.hpp"
#include "documentstore/formats/tree/combine_by_identity.hpp"
#include "documentstore/formats/tree/pointer.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

// The changes that one side of a merge made to an array. "Gap i" is the place just before element i
// of the base array.
class ArrayChanges {
 public:
  ArrayChanges(const Nodes& base, const Node& array)
      : elements_(children(array)), new_index_(base.size(), no_index), gap_start_(base.size() + 1) {
    const auto old_index = align(base, elements_);
    std::size_t next = 0;
    for (Index j = 0; j < old_index.size(); ++j) {
      if (old_index[j] == no_index) {
        added_.push_back(elements_[j]->hash);
        continue;
      }
      moved_ = moved_ || old_index[j] < next;
      next = old_index[j] + 1;
      new_index_[old_index[j]] = j;
    }
    std::ranges::sort(added_);
    for (std::size_t i = 0; i < base.size(); ++i) {
      gap_start_[i + 1] = new_index_[i] == no_index ? gap_start_[i] : new_index_[i] + 1;
    }
  }

  [[nodiscard]] bool moved() const { return moved_; }
  // Whether this side moved, added and removed nothing, so that every element kept its index.
  [[nodiscard]] bool in_place() const {
    return !moved_ && added_.empty() && elements_.size() == new_index_.size();
  }
  // Returns this side's version of base element `i`, or null if this side removed it.
  [[nodiscard]] const Node* version_of(std::size_t i) const {
    return new_index_[i] == no_index ? nullptr : elements_[new_index_[i]];
  }
  // Returns the elements that this side inserted in a gap. Elements that replaced removed ones
  // count as inserted after those. Requires !moved().
  [[nodiscard]] std::span<const Node* const> inserted(std::size_t gap) const {
    const std::size_t end = gap == new_index_.size() ? elements_.size() : new_index_[gap];
    if (end == no_index) return {};
    return std::span(elements_).subspan(gap_start_[gap], end - gap_start_[gap]);
  }
  [[nodiscard]] bool removed_beside(std::size_t gap) const {
    return (gap > 0 && new_index_[gap - 1] == no_index) ||
           (gap < new_index_.size() && new_index_[gap] == no_index);
  }
  [[nodiscard]] bool added(const Node& element) const {
    return std::ranges::binary_search(added_, element.hash);
  }

 private:
  Nodes elements_;
  std::vector<Index> new_index_;
  std::vector<Index> gap_start_;
  std::vector<std::uint64_t> added_;
  bool moved_ = false;
};

// Whether the elements that one side inserted in a gap have a single possible place in the merged
// array, given the other side's changes.
bool insertion_is_clear(const ArrayChanges& side, const ArrayChanges& other, std::size_t gap) {
  const auto inserted = side.inserted(gap);
  const auto same = [](const Node* left, const Node* right) { return equal(left, right); };
  if (inserted.empty() || std::ranges::equal(inserted, other.inserted(gap), same)) return true;
  return other.inserted(gap).empty() && !other.removed_beside(gap) &&
         std::ranges::none_of(inserted, [&](const Node* element) { return other.added(*element); });
}

// Maps each object in a file to the same object as the program read it, with defaults filled in.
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

// Lists the elements of three tuples, or returns std::nullopt if their lengths differ.
std::optional<std::vector<ElementVersions>> combine_by_place(const Nodes& base, const Nodes& ours,
                                                             const Nodes& theirs) {
  if (base.size() != ours.size() || base.size() != theirs.size()) return std::nullopt;
  std::vector<ElementVersions> elements(base.size());
  for (std::size_t i = 0; i < base.size(); ++i) elements[i] = {base[i], ours[i], theirs[i]};
  return elements;
}

enum class Purpose : std::uint8_t { merge, undo };

// Computes the merged value as compact JSON. FileSyntax::edit() later writes that value into our
// file.
class Merger {
 public:
  Merger(Purpose purpose, Readings readings, MergeRules rules)
      : purpose_(purpose), readings_(std::move(readings)), rules_(std::move(rules)) {}

  Merged run(const Node& base, const Node& ours, const Node& theirs) && {
    value(&base, &ours, &theirs);
    json_.pop_back();
    return {std::move(json_), std::move(conflicts_)};
  }

 private:
  // Merges one value and appends it to the output. A null pointer stands for an absent key, and
  // nothing is appended if the key is absent from the result.
  void value(const Node* base, const Node* ours, const Node* theirs) {
    if (equal(ours, theirs) || equal(base, theirs)) {
      take(ours);
    } else if (equal(base, ours)) {
      take(theirs);
    } else if (ours == nullptr || theirs == nullptr || !combine(base, *ours, *theirs)) {
      const auto number = conflicts_.size();
      conflicts_.push_back({pointer_, json_of(base), json_of(ours), json_of(theirs)});
      take(number < rules_.takes_theirs.size() && rules_.takes_theirs[number] ? theirs : ours);
    }
  }

  // Appends a value with its key and a comma. close() removes the comma after a container's last
  // value.
  void take(const Node* node) {
    if (node != nullptr) json_.append(node->key()).append(node->json()) += ',';
  }

  bool combine(const Node* base, const Node& ours, const Node& theirs) {
    if (theirs.json() == "null") return undo_new_container(base, &ours, nullptr);
    if (ours.is_string()) return base != nullptr && texts(*base, ours, theirs);
    if (tags_differ(ours, theirs)) return false;
    // If both sides chose the same new alternative, the old one's members say nothing about it.
    if (base != nullptr && tags_differ(*base, ours)) {
      if (purpose_ == Purpose::undo) return false;
      base = nullptr;
    }
    if (ours.is_object() && theirs.is_object() && (base == nullptr || base->is_object())) {
      json_.append(ours.key()) += '{';
      members(base, ours, theirs);
      close('}');
      return true;
    }
    if (base == nullptr || !base->is_array() || !ours.is_array() || !theirs.is_array())
      return false;
    const std::size_t json_size = json_.size();
    const std::size_t conflict_count = conflicts_.size();
    json_.append(ours.key()) += '[';
    if (array(*base, ours, theirs)) {
      close(']');
      return true;
    }
    json_.resize(json_size);
    conflicts_.resize(conflict_count);
    return false;
  }

  bool texts(const Node& base, const Node& ours, const Node& theirs) {
    if (!rules_.merge_text || !base.is_string() || !theirs.is_string()) return false;
    const auto merged =
        rules_.merge_text(unquote(base.json()), unquote(ours.json()), unquote(theirs.json()));
    if (!merged) return false;
    append_json_string(json_.append(ours.key()), *merged);
    json_ += ',';
    return true;
  }

  // Reverts a change that created an object or array where there was null or no key. It removes
  // what that change wrote into the container, and keeps what has been added since. `read` is the
  // default that the program read in place of the container, or null. Returns false, with nothing
  // appended, if that cannot be done without a conflict.
  bool undo_new_container(const Node* base, const Node* ours, const Node* read) {
    if (purpose_ != Purpose::undo || base == nullptr || ours == nullptr || equal(base, ours) ||
        !base->is_container() || !base->is_same_kind(*ours)) {
      return false;
    }
    const Node empty = leaf_node(base->is_array() ? "[]" : "{}");
    const std::size_t json_size = json_.size();
    const std::size_t conflict_count = conflicts_.size();
    const bool has_default = read != nullptr && read->json() != "null";
    const bool was_in_new_container = std::exchange(in_new_container_, true);
    const bool combined = combine(base, *ours, has_default ? *read : empty);
    in_new_container_ = was_in_new_container;
    if (combined && conflicts_.size() == conflict_count) return true;
    json_.resize(json_size);
    conflicts_.resize(conflict_count);
    return false;
  }

  void close(char bracket) {
    if (json_.back() == ',') json_.pop_back();
    json_ += {bracket, ','};
  }

  // Merges two objects. Members are written in their side's order, which decides where their new
  // keys go. The keys that our file already has keep their order when the file is edited.
  void members(const Node* base, const Node& ours, const Node& theirs) {
    const Members in_base(base);
    const Members in_ours(&ours);
    const Members in_theirs(&theirs);
    for (const Node& member : theirs) {
      const PointerStep step(pointer_, member, 0);
      value(in_base.find(member.key()), in_ours.find(member.key()), &member);
    }
    const auto reading = readings_.find(&theirs);
    const bool defaults_known = in_new_container_ || reading != readings_.end();
    const Members read(reading == readings_.end() ? nullptr : reading->second);
    for (const Node& member : ours) {
      if (in_theirs.find(member.key()) != nullptr) continue;
      const PointerStep step(pointer_, member, 0);
      const Node* was = in_base.find(member.key());
      if (defaults_known && undo_new_container(was, &member, read.find(member.key()))) continue;
      value(was, &member, nullptr);
    }
  }

  // Appends the merged elements of an array. Returns false if the whole array is one conflict.
  bool array(const Node& base, const Node& ours, const Node& theirs) {
    std::optional<std::vector<ElementVersions>> combined;
    if (ours.is(Mark::tuple)) {
      combined = combine_by_place(children(base), children(ours), children(theirs));
    } else if (const Identities in_base(base), in_ours(ours), in_theirs(theirs);
               identities_suffice(in_base, in_ours, in_theirs)) {
      combined = combine_by_identity(in_base, in_ours, in_theirs, ours);
    } else if (purpose_ == Purpose::undo) {
      combined = combine_arrays(children(base), children(ours), children(theirs));
    } else {
      return elements(children(base), ours, theirs);
    }
    if (!combined) return false;
    // A conflict points at the element's index in the result. In an undo, it points at the whole
    // array if our side removed the element.
    std::size_t index = 0;
    bool lost = false;
    for (const ElementVersions& element : *combined) {
      if (purpose_ == Purpose::undo && element.ours == nullptr && element.base != nullptr) {
        lost = lost || (element.theirs != nullptr && !equal(element.base, element.theirs));
        continue;
      }
      const std::size_t json_size = json_.size();
      const PointerStep step(pointer_, element.ours != nullptr ? *element.ours : *element.theirs,
                             index);
      value(element.base, element.ours, element.theirs);
      if (json_.size() != json_size) ++index;
    }
    if (lost) conflicts_.push_back({pointer_, json_of(&base), json_of(&ours), json_of(&theirs)});
    return true;
  }

  bool elements(const Nodes& base, const Node& our_array, const Node& their_array) {
    const ArrayChanges ours(base, our_array);
    const ArrayChanges theirs(base, their_array);
    const bool in_place = ours.in_place() && theirs.in_place();
    if (ours.moved() || theirs.moved() || (!in_place && has_repeats(base))) return false;
    const std::size_t conflict_count = conflicts_.size();
    for (std::size_t i = 0; i <= base.size(); ++i) {
      if (!insertion_is_clear(ours, theirs, i) || !insertion_is_clear(theirs, ours, i))
        return false;
      for (const Node* added : (ours.inserted(i).empty() ? theirs : ours).inserted(i)) take(added);
      if (i == base.size()) break;
      const PointerStep step(pointer_, *base[i], i);
      value(base[i], ours.version_of(i), theirs.version_of(i));
    }
    // After an insertion or removal, no index names the same element in all three arrays, so a
    // conflict in one element is reported as a conflict on the whole array.
    return in_place || conflicts_.size() == conflict_count;
  }

  Purpose purpose_;
  Readings readings_;
  MergeRules rules_;
  // True during a call of undo_new_container().
  bool in_new_container_ = false;
  std::string pointer_;
  std::string json_;
  std::vector<FieldConflict> conflicts_;
};

}  // namespace

Merged merge_values(const Node& base, const Node& ours, const Node& theirs,
                    const MergeRules& rules) {
  return Merger(Purpose::merge, {}, rules).run(base, ours, theirs);
}

Merged undo_values(const Node& written, const Node& now, const Node& before,
                   const Node* before_as_read) {
  Readings readings;
  if (before_as_read != nullptr) collect_readings(before, *before_as_read, readings);
  return Merger(Purpose::undo, std::move(readings), {}).run(written, now, before);
}

}  // namespace tandem::detail::text
