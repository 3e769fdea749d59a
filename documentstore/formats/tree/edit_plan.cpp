#include "documentstore/formats/tree/edit_plan.hpp"

#include <algorithm>
#include <utility>

#include "documentstore/formats/tree/align.hpp"
#include "documentstore/formats/tree/match_elements.hpp"

namespace tandem::detail::text {
namespace {

std::vector<Item> plan_members(const Node& written, const Node& before, const Node& after) {
  const Members in_file(&written);
  const Members old_members(&before);
  const Members new_members(&after);
  // The members to add, each with the number of the file's members that go before it.
  std::vector<std::pair<Index, const Node*>> added;
  Index place = 0;
  for (const Node& member : after) {
    if (const Index index = in_file.index_of(member.key()); index != no_index) {
      place = index + 1;
    } else if (!equal(old_members.find(member.key()), &member)) {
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
  const auto old_index = align(old_elements, new_elements);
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

}  // namespace

std::vector<Item> plan_items(const Node& written, const Node& before, const Node& after,
                             bool is_root) {
  const Node& known = before.is_same_kind(after) ? before : written;
  auto items = after.is_object() ? plan_members(written, known, after)
                                 : plan_elements(written, known, after);
  if (is_root) put_new_version_first(items);
  return items;
}

}  // namespace tandem::detail::text
