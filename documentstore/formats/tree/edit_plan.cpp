#include "documentstore/formats/tree/edit_plan.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <chrono>
#include <cstdint>
#include <numeric>
#include <optional>
#include <span>
#include <utility>

#include "documentstore/formats/tree/align.hpp"

namespace tandem::detail::text {
namespace {

// Plans an object that has become another alternative of its variant. Only its tag stays in place.
std::vector<Item> plan_other_alternative(const Members& in_file, const Node& after) {
  std::vector<Item> items;
  for (const Node& member : after) {
    const Index kept = member.is(Mark::tag) ? in_file.index_of(member.key()) : no_index;
    items.push_back({kept, kept == no_index ? nullptr : in_file.all()[kept], &member});
  }
  return items;
}

std::vector<Item> plan_members(const Node& written, const Node& before, const Node& after) {
  const Members in_file(&written);
  if (tags_differ(written, after)) return plan_other_alternative(in_file, after);
  const Members old_members(&before);
  const Members new_members(&after);
  // The members to add, each with the number of the file's members that go before it.
  std::vector<std::pair<Index, const Node*>> added;
  Index place = 0;
  for (const Node& member : after) {
    if (const Index index = in_file.index_of(member.key()); index != no_index) {
      place = index + 1;
    } else if (const Node* was = old_members.find(member.key());
               was == nullptr || !is_unchanged(*was, member)) {
      added.emplace_back(place, &member);
    }
  }
  std::ranges::sort(added);

  std::vector<Item> items;
  items.reserve(written.size + added.size());
  auto next = added.begin();
  for (Index i = 0; i <= written.size; ++i) {
    for (; next != added.end() && next->first == i; ++next)
      items.push_back({.after = next->second});
    if (i == written.size) break;
    const Node* member = in_file.all()[i];
    const Node* was = old_members.find(member->key());
    const Node* is = new_members.find(member->key());
    if (was != nullptr && is == nullptr) continue;
    items.push_back({i, was != nullptr ? was : member, is != nullptr ? is : member});
  }
  return items;
}

// A new `$version` member goes first, because a person needs the schema version to make sense of
// the rest of the file.
void put_new_version_first(std::vector<Item>& members) {
  const auto version = std::ranges::find_if(members, [](const Item& item) {
    return item.kept == no_index && item.after->key() == R"("$version":)";
  });
  if (version != members.end()) std::rotate(members.begin(), version, std::next(version));
}

// Elements are matched by their "facts". A fact is a hash of one value inside an element, together
// with the path to that value. A fact from the file is ignored if no element that the program read
// has it, which discards unknown keys and other spellings. All the remaining facts of an element in
// the file are then true of the element that it was read as.
using Fact = std::uint64_t;

// Values nested deeper than this count only through their container's hash, which keeps the work
// linear for deeply nested arrays.
constexpr int deepest_fact = 6;

// Converts a quoted ISO 8601 time to a number that is the same for one instant in any time zone.
// Returns std::nullopt for any other string.
std::optional<std::int64_t> instant_of(std::string_view text) {
  const auto number = [&](std::size_t digits, std::string_view separators) {
    if (!text.empty() && separators.find(text[0]) != std::string_view::npos) text.remove_prefix(1);
    int value = 0;
    for (; digits > 0 && !text.empty() && is_digit(text[0]); --digits, text.remove_prefix(1)) {
      value = value * 10 + (text[0] - '0');
    }
    return value;
  };
  if (text.size() < 12 || text[5] != '-' || text[8] != '-') return std::nullopt;
  const std::chrono::year year(number(4, "\""));
  const int month = number(2, "-");
  const auto date = year / month / number(2, "-");
  if (!date.ok()) return std::nullopt;
  std::int64_t seconds = std::chrono::sys_days(date).time_since_epoch().count();
  seconds = seconds * 24 + number(2, "Tt ");
  seconds = seconds * 60 + number(2, ":");
  seconds = seconds * 60 + number(2, ":");
  const int fraction = number(9, ".,");
  const int sign = text.starts_with('-') ? -1 : 1;
  const int hours = number(2, "+-Zz");
  seconds -= std::int64_t{sign} * (hours * 60 + number(2, ":")) * 60;
  if (text != "\"") return std::nullopt;
  int significant = fraction;
  while (significant != 0 && significant % 10 == 0) significant /= 10;
  return seconds * 1'000'003 + significant;
}

// A form of the value that stays the same when a program reads it and writes it back: the instant
// for a date, and the nearest float for a number.
std::optional<std::uint64_t> canonical_value(const Node& node) {
  const auto json = node.json();
  if (node.is_string()) return instant_of(json);
  float rounded = 0;
  if (!node.is_number() || std::from_chars(json.begin(), json.end(), rounded).ec != std::errc{}) {
    return std::nullopt;
  }
  return std::bit_cast<std::uint32_t>(rounded);
}

void collect_facts(const Node& node, std::uint64_t path, int depth, std::vector<Fact>& facts) {
  facts.push_back(mix(path, node.hash));
  if (const auto rough = canonical_value(node)) facts.push_back(mix(~path, *rough));
  if (depth == deepest_fact) return;
  // The path leaves out array indexes, because a nested array may also be a set that was reordered.
  for (const Node& child : node) {
    collect_facts(child, mix(path, hash_text(child.key())), depth + 1, facts);
  }
}

class ElementMatcher {
 public:
  ElementMatcher(const Node& written, const Node& read)
      : written_(children(written)),
        read_(children(read)),
        budget_(std::size_t{256} * written.extent) {
    for (Index j = 0; j < read_.size(); ++j) {
      facts_.clear();
      collect_facts(*read_[j], 0, 0, facts_);
      for (const Fact fact : facts_) holders_.emplace_back(fact, j);
    }
    std::ranges::sort(holders_);
    holders_.erase(std::unique(holders_.begin(), holders_.end()), holders_.end());
  }

  bool in_same_order() {
    if (written_.size() != read_.size()) return false;
    for (Index i = 0; i < written_.size(); ++i) {
      if (written_[i]->hash == read_[i]->hash) continue;
      load_facts(i);
      if (!holds_facts(i)) return false;
    }
    return true;
  }

  std::vector<Index> match() {
    std::vector<Index> read_as(written_.size(), no_index);
    taken_.resize(read_.size());
    // Several rounds are needed, because an element with few distinguishing values can be matched
    // only by elimination, after the others.
    for (int round = 0; round < 3; ++round) {
      for (Index i = 0; i < written_.size(); ++i) {
        if (read_as[i] != no_index) continue;
        read_as[i] = only_candidate(i);
        // If the arrays have the same length, reading dropped no repeats, so each element that was
        // read matches exactly one element in the file.
        if (read_as[i] != no_index && written_.size() == read_.size()) {
          taken_[read_as[i]] = true;
        }
      }
    }
    return read_as;
  }

 private:
  using Holder = std::pair<Fact, Index>;

  [[nodiscard]] std::span<const Holder> holders_of(Fact fact) const {
    return std::ranges::equal_range(holders_, fact, {}, &Holder::first);
  }

  void load_facts(Index i) {
    facts_.clear();
    collect_facts(*written_[i], 0, 0, facts_);
    std::erase_if(facts_, [&](Fact fact) { return holders_of(fact).empty(); });
  }

  [[nodiscard]] bool holds_facts(Index j) const {
    return std::ranges::all_of(
        facts_, [&](Fact fact) { return std::ranges::binary_search(holders_, Holder(fact, j)); });
  }

  Index only_candidate(Index i) {
    load_facts(i);
    std::span<const Holder> candidates = holders_;
    for (const Fact fact : facts_) {
      const auto holders = holders_of(fact);
      if (holders.size() < candidates.size()) candidates = holders;
    }
    Index found = no_index;
    for (const auto& [fact, j] : candidates) {
      const std::size_t cost = taken_[j] ? 1 : 1 + facts_.size();
      if (candidates.size() > 1) {
        if (budget_ < cost) return no_index;
        budget_ -= cost;
      }
      if (taken_[j] || !holds_facts(j)) continue;
      if (read_[j]->hash == written_[i]->hash) return j;
      if (found == no_index) found = j;
      if (read_[found]->hash != read_[j]->hash) return no_index;
    }
    return found;
  }

  Nodes written_;
  Nodes read_;
  std::size_t budget_;
  std::vector<Holder> holders_;
  std::vector<Fact> facts_;
  std::vector<bool> taken_;
};

// Matches the elements of an array in a file (`written`) with those of the same array as the
// program read it (`read`). For each element in the file, returns its index in `read`, or no_index
// if that cannot be determined.
//
// Reading may drop unknown keys, fill in defaults and respell values. Reading into a set may also
// change the order and drop repeats. The order is assumed to be unchanged unless the values show
// otherwise.
std::vector<Index> match_elements(const Node& written, const Node& read) {
  const bool plain = written.size == read.size && (written.size <= 1 || written.hash == read.hash);
  if (!plain) {
    ElementMatcher recogniser(written, read);
    if (!recogniser.in_same_order()) return recogniser.match();
  }
  std::vector<Index> read_as(written.size);
  std::iota(read_as.begin(), read_as.end(), 0);
  return read_as;
}

// Whether the program read an array as a set, which shows as elements in another order, or as two
// elements of the file that were read as one.
bool read_as_set(const std::vector<Index>& read_as) {
  Index least = 0;
  for (const Index index : read_as) {
    if (index == no_index) continue;
    if (index < least) return true;
    least = index + 1;
  }
  return false;
}

// Plans an array. An element of the file that cannot be matched with one that the program read is
// dropped, and its value is written anew, since a guess could leave the wrong value in the file.
std::vector<Item> plan_elements(const Node& written, const Node& before, const Node& after) {
  const auto read_as = match_elements(written, before);
  const auto written_as = inverse(read_as, before.size);
  const Nodes old_elements = children(before);
  const Nodes new_elements = children(after);
  auto old_index = align(old_elements, new_elements);
  if (after.is(Mark::tuple) && before.size == after.size)
    std::iota(old_index.begin(), old_index.end(), 0);
  const bool set = read_as_set(read_as);

  std::vector<Item> items;
  items.reserve(after.size);
  if (set) {
    const auto new_index = inverse(old_index, before.size);
    for (Index i = 0; i < written.size; ++i) {
      const Index was = read_as[i];
      if (was == no_index || new_index[was] == no_index) continue;
      items.push_back({i, old_elements[was], new_elements[new_index[was]]});
    }
  }
  for (Index j = 0; j < after.size; ++j) {
    const Index was = old_index[j];
    if (was == no_index || written_as[was] == no_index) {
      items.push_back({.after = new_elements[j]});
    } else if (!set) {
      items.push_back({written_as[was], old_elements[was], new_elements[j]});
    }
  }
  return items;
}

void append_edited(EditedValue& out, const Node* written, const Item& item) {
  const bool is_root = out.kept.empty();
  const Node& after = *item.after;
  out.kept.push_back(item.kept);
  const bool stays =
      written != nullptr && (is_unchanged(*item.before, after) || is_unchanged(*written, after));
  if (stays || written == nullptr || !after.is_container() || !written->is_same_kind(after)) {
    const Node& whole = stays ? *written : after;
    out.json += whole.json();
    out.kept.resize(out.kept.size() + whole.extent - 1, no_index);
    return;
  }
  const Nodes in_file = children(*written);
  out.json += after.json().front();
  for (const Item& inner : plan_items(*written, *item.before, after, is_root)) {
    out.json += inner.after->key();
    append_edited(out, inner.kept == no_index ? nullptr : in_file[inner.kept], inner);
    out.json += ',';
  }
  if (out.json.back() == ',') out.json.pop_back();
  out.json += after.json().back();
}

// Requires two values that are equal().
bool has_same_kinds_of_number(const Node& one, const Node& other) {
  if (one.json() == other.json()) return true;
  const auto is_whole = [](const Node& number) {
    return number.json().find_first_of(".eE") == std::string_view::npos;
  };
  if (one.is_number()) return !other.is(Mark::untyped) || is_whole(one) == is_whole(other);
  const Members others(&other);
  std::size_t index = 0;
  return std::ranges::all_of(children(one), [&](const Node* child) {
    return has_same_kinds_of_number(
        *child, *(one.is_object() ? others.find(child->key()) : others.all()[index++]));
  });
}

}  // namespace

bool is_unchanged(const Node& before, const Node& after) {
  return equal(before, after) && has_same_kinds_of_number(before, after);
}

EditedValue edited_value(const Node& written, const Node& before, const Node& after) {
  EditedValue edited;
  append_edited(edited, &written, {0, &before, &after});
  return edited;
}

std::vector<Item> plan_items(const Node& written, const Node& before, const Node& after,
                             bool is_root) {
  const Node& known = before.is_same_kind(after) ? before : written;
  auto items = after.is_object() ? plan_members(written, known, after)
                                 : plan_elements(written, known, after);
  if (is_root) put_new_version_first(items);
  return items;
}

}  // namespace tandem::detail::text
