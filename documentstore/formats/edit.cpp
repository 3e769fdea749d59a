#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "documentstore/formats/align.hpp"
#include "documentstore/formats/compare.hpp"
#include "documentstore/formats/file_syntax.hpp"
#include "documentstore/formats/json/rebuild.hpp"
#include "documentstore/formats/recognise.hpp"

namespace tandem::detail::text {
namespace {

std::vector<Item> plan_members(const Node& written, const Node& before, const Node& after) {
  const Members in_file(&written);
  const Members old_members(&before);
  const Members new_members(&after);
  // Each added member, with the number of the file's members that go before it.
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
    if (was == nullptr || is != nullptr) items.push_back({i, was != nullptr ? was : member, is});
  }
  return items;
}

// A reader needs the version to make sense of the rest.
void put_new_version_first(std::vector<Item>& members) {
  const auto version = std::ranges::find_if(members, [](const Item& item) {
    return item.kept == no_index && item.after->key() == R"("$version":)";
  });
  if (version != members.end()) std::rotate(members.begin(), version, std::next(version));
}

// Whether the program read the elements in another order, or two of them as one.
bool read_as_set(const std::vector<Index>& read_as) {
  Index least = 0;
  for (const Index index : read_as) {
    if (index == no_index) continue;
    if (index < least) return true;
    least = index + 1;
  }
  return false;
}

std::vector<Index> inverse(const std::vector<Index>& mapping, std::size_t size) {
  std::vector<Index> inverted(size, no_index);
  for (Index i = 0; i < mapping.size(); ++i) {
    if (mapping[i] != no_index) inverted[mapping[i]] = i;
  }
  return inverted;
}

// An element of the file that cannot be recognised is dropped, and what it stood for is written
// afresh: a guess could leave the wrong value in the file.
std::vector<Item> plan_elements(const Node& written, const Node& before, const Node& after) {
  const auto read_as = recognise(written, before);
  const auto written_as = inverse(read_as, before.size);
  const Nodes old_elements = children(before);
  const Nodes new_elements = children(after);
  const auto origin = align(old_elements, new_elements);
  const bool set = read_as_set(read_as);

  std::vector<Item> items;
  items.reserve(after.size);
  if (set) {
    const auto fate = inverse(origin, before.size);
    for (Index i = 0; i < written.size; ++i) {
      const Index was = read_as[i];
      if (was == no_index || fate[was] == no_index) continue;
      items.push_back({i, old_elements[was], new_elements[fate[was]]});
    }
  }
  for (Index j = 0; j < after.size; ++j) {
    const Index was = origin[j];
    if (was == no_index || written_as[was] == no_index) {
      items.push_back({.after = new_elements[j]});
    } else if (!set) {
      items.push_back({written_as[was], old_elements[was], new_elements[j]});
    }
  }
  return items;
}

void write_edited(Writer& out, const Node& written, const Node& before, const Node& after,
                  const Style& around) {
  const auto same_kind = [&](const Node& node) { return node.json()[0] == after.json()[0]; };
  if (equal(before, after) || equal(written, after)) {
    out.copy(written);
  } else if (!after.is_container() || !same_kind(written)) {
    out.compose(after, &written, around);
  } else {
    const Node& known = same_kind(before) ? before : written;
    auto items = after.is_object() ? plan_members(written, known, after)
                                   : plan_elements(written, known, after);
    if (&written == &out.file().root()) put_new_version_first(items);
    const Nodes in_file = children(written);
    const Style style = out.habits().of(written, around);
    rebuild(out, written, in_file, items, style, [&](const Item& item) {
      if (item.after == nullptr) {
        out.copy(*in_file[item.kept]);
      } else {
        write_edited(out, *in_file[item.kept], *item.before, *item.after, style);
      }
    });
  }
}

}  // namespace

std::string edit(std::string_view file, std::string_view before, std::string_view after) {
  const Tree written(file);
  const Tree wanted(after);
  std::optional<Tree> understood;
  const Node& known =
      before == written.root().json() ? written.root() : understood.emplace(before).root();

  Writer out(written);
  const Span span = written.span(written.root());
  out.put(written.source().substr(0, span.begin));
  write_edited(out, written.root(), known, wanted.root(), out.habits().general());
  out.put(written.source().substr(span.end));
  std::string edited = std::move(out).finish();
  // UTF-16 is converted only when there is something to save.
  if (edited == written.source()) edited = file;
  return edited;
}

}  // namespace tandem::detail::text
