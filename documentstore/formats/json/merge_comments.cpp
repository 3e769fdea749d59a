#include <algorithm>
#include <array>
#include <iterator>
#include <optional>
#include <unordered_set>
#include <utility>
#include <vector>

#include "documentstore/formats/json/comments.hpp"
#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/json/trivia.hpp"
#include "documentstore/formats/json/writers.hpp"
#include "documentstore/formats/tree/align.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

enum Side : std::size_t { base_side, our_side, their_side };
template <class T>
using BySide = std::array<T, 3>;

Comments comments_around_comma(const Trivia& trivia) {
  auto comments = comments_in(trivia.before_comma);
  std::ranges::move(comments_in(trivia.rest), std::back_inserter(comments));
  return comments;
}

// Returns the text between a member's key and its value: the colon, with any white space and
// comments around it.
std::string_view colon_text(const Tree& file, const Node& item) {
  const Span span = file.span(item);
  const auto text = file.source(span.start, span.begin);
  return text.empty() ? text : text.substr(string_size(text));
}

// The comments attached to one member or element. A container's brackets count as one more item,
// with a null node: its `beside` comments follow the opening bracket, and its `above` comments
// precede the closing one.
struct ItemComments {
  const Node* node = nullptr;
  Comments above{};
  Comments after_key{};
  Comments beside{};
};

// Lists the comments of each item of a container, in the order of the file. The last entry is for
// the container's brackets.
std::vector<ItemComments> item_comments(const Tree& file, const Node& container) {
  std::vector<ItemComments> items(container.size + 1);
  ItemComments* earlier = &items.back();
  auto child = container.begin();
  for (ItemComments& item : items) {
    if (&item != &items.back()) {
      item.node = &*child;
      item.after_key = comments_in(colon_text(file, *child));
      ++child;
    }
    const Gap gap = gap_between(file, container, earlier->node, item.node);
    earlier->beside = comments_around_comma(gap.tail);
    item.above = comments_around_comma(gap.lead);
    earlier = &item;
  }
  return items;
}

// Appends to `found` the comments of an item and of everything nested in it.
void collect_comments(const Tree& file, const ItemComments& item, Comments& found) {
  for (const Comments* place : {&item.above, &item.after_key, &item.beside}) {
    found.insert(found.end(), place->begin(), place->end());
  }
  if (item.node == nullptr || !item.node->is_container()) return;
  for (const ItemComments& inner : item_comments(file, *item.node)) {
    collect_comments(file, inner, found);
  }
}

// For each child of the container `merged`, gives the index of the matching child of `other`, or
// no_index. One more entry at the end matches the brackets of the two.
std::vector<Index> match_items(const Node& other, const Node& merged) {
  std::vector<Index> indexes;
  if (merged.is_array()) {
    indexes = align(children(other), children(merged));
  } else {
    const Members members(&other);
    for (const Node& member : merged) indexes.push_back(members.index_of(member.key()));
  }
  indexes.push_back(other.size);
  return indexes;
}

// One item's comments in the base and on each side. An entry is empty where that file lacks the
// item.
using ItemVersions = BySide<std::optional<ItemComments>>;

// Handles a side that inserted an item between a comment and the item below it. That side did not
// move the comment, yet the comment is above another item there. This attaches the comment to the
// new item in the other two files as well, so that the merge sees no change to it.
void follow_insertion(ItemVersions& inserted, ItemVersions& below, Side side) {
  if (!inserted[side] || !below[side]) return;
  const Comments& taken = inserted[side]->above;
  const Comments& all = below[base_side]->above;
  const auto stays = std::ranges::find_first_of(all, below[side]->above);
  if (std::ranges::find_first_of(all.begin(), stays, taken.begin(), taken.end()) == stays) return;
  const Comments staying(stays, all.end());
  for (const Side other : {base_side, side == our_side ? their_side : our_side}) {
    if (!below[other] || (other != base_side && inserted[other])) continue;
    Comments& above = below[other]->above;
    const auto end = std::ranges::find_first_of(above, staying);
    if (!inserted[other]) inserted[other].emplace();
    inserted[other]->above.assign(above.begin(), end);
    above.erase(above.begin(), end);
  }
}

class CommentMerger {
 public:
  CommentMerger(const Tree& merged, const BySide<const Tree*>& sides)
      : merged_(merged), sides_(sides), styles_(merged) {}

  std::string run() && {
    const auto header = [](const Tree& file) {
      const std::size_t start = file.source().starts_with(utf8_mark) ? utf8_mark.size() : 0;
      return file.source(start, file.span(file.root()).begin);
    };
    const auto footer = [](const Tree& file) {
      return file.source().substr(file.span(file.root()).end);
    };
    const auto merge_at = [&](const auto& place) {
      return combine_comments(comments_in(place(*sides_[base_side])),
                              comments_in(place(*sides_[our_side])),
                              comments_in(place(*sides_[their_side])));
    };
    const Margins margins{styles_.line_end(), ""};
    if (const auto wanted = merge_at(header); wanted != comments_in(header(merged_))) {
      replace(header(merged_), written_above(wanted, margins, margins));
    }
    container(merged_.root(),
              {&sides_[base_side]->root(), &sides_[our_side]->root(), &sides_[their_side]->root()});
    if (const auto wanted = merge_at(footer); wanted != comments_in(footer(merged_))) {
      const std::size_t breaks = wanted.empty() ? 0 : line_breaks(wanted.front().before);
      replace(footer(merged_),
              concat(margins.new_lines(breaks), breaks == 0 && !wanted.empty() ? " " : "",
                     write_comments(wanted, margins), trailing_space(footer(merged_))));
    }
    replace(merged_.source().substr(merged_.source().size()), "");
    return std::move(out_);
  }

 private:
  // Copies the merged file to the output up to `part`, and writes `text` in place of `part`. Calls
  // must come in the order of the file.
  void replace(std::string_view part, std::string_view text) {
    const auto start = static_cast<std::size_t>(part.data() - merged_.source().data());
    out_.append(merged_.source(copied_, start)).append(text);
    check_size(out_.size());
    copied_ = start + part.size();
  }

  // Returns the indentation of the line that holds this offset. The offset must not decrease from
  // one call to the next.
  std::string_view margin_at(std::size_t offset) {
    const auto source = merged_.source();
    for (; scanned_ < offset; ++scanned_) {
      if (is_line_end(source[scanned_])) line_start_ = scanned_ + 1;
    }
    const auto line = source.substr(line_start_);
    return {line.begin(), std::ranges::find_if_not(line, is_blank)};
  }

  // Returns the text of the comments, followed by the white space that leads to the item below
  // them.
  static std::string written_above(const Comments& comments, const Margins& own,
                                   const Margins& next) {
    return comments.empty() ? ""
                            : write_comments(comments, own) + next.space_after(comments.back());
  }

  [[nodiscard]] bool is_in_base(const Comment& comment) {
    if (!base_comments_) {
      const Tree& base = *sides_[base_side];
      Comments all;
      collect_comments(base, {&base.root()}, all);
      base_comments_.emplace();
      for (Comment& each : all) base_comments_->insert(std::move(each.text));
    }
    return base_comments_->contains(comment.text);
  }

  // Collects the "orphans": new comments that one side wrote on or inside an item which the merge
  // removed. They are kept, and move to the next item.
  void collect_orphans(const Tree& file, const ItemComments& item, Comments& orphans) {
    Comments all;
    collect_comments(file, item, all);
    for (Comment& comment : all) {
      if (!is_in_base(comment)) orphans.push_back({std::move(comment.text), "\n", "\n"});
    }
  }

  struct Matched {
    std::vector<ItemVersions> items;
    // For each item, the comments from removed items that are to go above it.
    std::vector<Comments> orphans;
  };

  Matched match(const Node& merged, const BySide<const Node*>& versions) {
    Matched matched{std::vector<ItemVersions>(merged.size + 1),
                    std::vector<Comments>(merged.size + 1)};
    const auto is_version = [&](Side side) {
      return versions[side] != nullptr && versions[side]->is_same_kind(merged);
    };
    for (const Side side : {base_side, our_side, their_side}) {
      if (!is_version(side)) continue;
      auto items = item_comments(*sides_[side], *versions[side]);
      const auto indexes = match_items(*versions[side], merged);
      const auto places = inverse(indexes, items.size());
      for (Index i = 0; i < indexes.size(); ++i) {
        if (indexes[i] != no_index) matched.items[i][side] = std::move(items[indexes[i]]);
      }
      if (side == base_side || !is_version(base_side)) continue;
      const auto in_base = match_items(*versions[base_side], *versions[side]);
      Comments orphans;
      for (Index j = 0; j < items.size(); ++j) {
        // An item that this side added, but that the result lacks, lost a conflict. Its comments
        // are dropped with it.
        if (places[j] == no_index && in_base[j] != no_index) {
          collect_orphans(*sides_[side], items[j], orphans);
        } else if (places[j] != no_index) {
          std::ranges::move(std::exchange(orphans, {}),
                            std::back_inserter(matched.orphans[places[j]]));
        }
      }
    }
    std::size_t below = merged.size;
    for (std::size_t i = merged.size; i-- > 0 && is_version(base_side);) {
      if (matched.items[i][base_side]) {
        below = i;
        continue;
      }
      for (const Side side : {our_side, their_side}) {
        follow_insertion(matched.items[i], matched.items[below], side);
      }
    }
    return matched;
  }

  static ItemComments merge_item(const Node* merged, const ItemVersions& versions,
                                 Comments orphans) {
    static const ItemComments none;
    const ItemComments& base = versions[base_side] ? *versions[base_side] : none;
    const ItemComments* first = versions[our_side] ? &*versions[our_side] : &base;
    const ItemComments* second = versions[their_side] ? &*versions[their_side] : &base;
    const auto lost = [&](const ItemComments& side) {
      return merged != nullptr && !merged->is_container() && side.node != nullptr &&
             !equal(side.node, base.node) && !equal(side.node, merged);
    };
    if (lost(*first)) std::swap(first, second);
    ItemComments item{merged, combine_comments(base.above, first->above, second->above),
                      combine_comments(base.after_key, first->after_key, second->after_key),
                      combine_comments(base.beside, first->beside, second->beside)};
    // Keep only one side's comments at the end of the line if merging gave two `//` comments, since
    // a line has room for one. Do the same if the other side's value lost a conflict, since a
    // remark on that value would mislead.
    const auto line_comments = std::ranges::count_if(item.beside, &Comment::ends_line);
    if (line_comments > 1 || lost(*second)) item.beside = first->beside;
    const auto last = std::ranges::find_if(item.beside, &Comment::ends_line);
    if (last != item.beside.end()) std::rotate(last, std::next(last), item.beside.end());
    std::erase_if(orphans,
                  [&](const Comment& each) { return std::ranges::count(item.above, each) != 0; });
    item.above.insert(item.above.begin(), orphans.begin(), orphans.end());
    return item;
  }

  void container(const Node& merged, const BySide<const Node*>& versions) {
    if (!merged.is_container()) return;
    auto matched = match(merged, versions);
    const auto present = item_comments(merged_, merged);
    std::vector<ItemComments> wanted;
    wanted.reserve(present.size());
    for (std::size_t i = 0; i < present.size(); ++i) {
      wanted.push_back(
          merge_item(present[i].node, matched.items[i], std::move(matched.orphans[i])));
    }
    const auto outer = margin_at(merged_.span(merged).begin);
    for (std::size_t i = 0; i < present.size(); ++i) {
      const std::size_t earlier = i == 0 ? merged.size : i - 1;
      const Node* node = present[i].node;
      rewrite_gap(gap_between(merged_, merged, present[earlier].node, node), outer,
                  wanted[earlier].beside != present[earlier].beside ? &wanted[earlier] : nullptr,
                  wanted[i].above != present[i].above ? &wanted[i] : nullptr, node);
      if (node == nullptr) break;
      if (wanted[i].after_key != present[i].after_key) {
        const auto indentation = concat(outer, styles_.step(), styles_.step());
        const Margins margins{styles_.line_end(), indentation};
        replace(colon_text(merged_, *node),
                ": " + written_above(wanted[i].after_key, margins, margins));
      }
      BySide<const Node*> inner{};
      for (const Side side : {base_side, our_side, their_side}) {
        if (matched.items[i][side]) inner[side] = matched.items[i][side]->node;
      }
      container(*node, inner);
    }
  }

  // Rewrites the text between two items so that it has the comments beside `earlier` and those
  // above `later`. If either is null, that part of the text stays as it is. `next` is the value
  // after the gap, or null for the closing bracket.
  void rewrite_gap(const Gap& gap, std::string_view outer, const ItemComments* earlier,
                   const ItemComments* later, const Node* next) {
    if (earlier == nullptr && later == nullptr) return;
    const auto whole = [](const Trivia& part) {
      return concat(part.before_comma, part.comma ? "," : "", part.rest);
    };
    std::string tail = whole(gap.tail);
    std::string lead = whole(gap.lead);
    const auto inner = concat(outer, styles_.step());
    const auto space = trailing_space(gap.lead.comma ? gap.lead.before_comma : gap.lead.rest);
    const auto own = has_line_end(space) ? space.substr(space.find_last_of("\r\n") + 1)
                     : next == nullptr   ? outer
                                         : inner;
    const Margins item_margins{styles_.line_end(), own};
    const Margins margins{styles_.line_end(), next == nullptr ? inner : own};
    bool starts_line = has_line_end(leading_space(lead));
    if (later != nullptr) {
      const Comments& above = later->above;
      std::string opening(leading_space(lead));
      if (above.empty()) {
        if (next == nullptr) opening = space;
        if (next == nullptr && starts_line) opening = item_margins.new_lines(1);
      } else if (starts_line || next == nullptr || has_line_end(above.front().before)) {
        opening = margins.new_lines(
            std::max<std::size_t>({line_breaks(opening), line_breaks(above.front().before), 1}));
        starts_line = true;
      } else if (std::ranges::any_of(above, [](const Comment& each) {
                   return each.ends_line() || has_line_end(each.after);
                 })) {
        opening = margins.new_lines(1);
        starts_line = true;
      }
      lead =
          concat(opening, written_above(above, margins, item_margins), gap.lead.comma ? ", " : "");
    }
    if (earlier != nullptr) {
      const Comments& beside = earlier->beside;
      std::string text;
      for (const Comment& comment : beside) {
        const bool aligned = !comment.before.empty() && !has_line_end(comment.before);
        text += concat(aligned ? comment.before : " ", write_comments({comment}, margins));
      }
      if (!starts_line && !beside.empty() && beside.back().ends_line()) {
        lead.replace(0, leading_space(lead).size(), item_margins.new_lines(1));
        starts_line = true;
      }
      // If the next item is on the same line, the comma goes after this item's comment. A comment
      // after the comma would be read as the next item's.
      const auto* comma = gap.tail.comma ? "," : "";
      tail = starts_line ? comma + text : text + comma;
    }
    replace(gap.whole, tail + lead);
  }

  const Tree& merged_;
  BySide<const Tree*> sides_;
  StyleDetector styles_;
  // The text of every comment in the base file, collected on first use.
  std::optional<std::unordered_set<std::string>> base_comments_;
  std::string out_;
  std::size_t copied_ = 0;
  std::size_t scanned_ = 0;
  std::size_t line_start_ = 0;
};

}  // namespace

std::string merge_json_comments(std::string_view merged, std::string_view base,
                                std::string_view ours, std::string_view theirs,
                                const Shape& shape) {
  const auto may_have_comments = [](std::string_view file) {
    return file.find('/') != std::string_view::npos;
  };
  if (std::ranges::none_of(std::array{base, ours, theirs}, may_have_comments)) {
    return std::string(merged);
  }
  const Tree merged_tree(merged, parse_json, shape);
  const Tree base_tree(base, parse_json, shape);
  const Tree our_tree(ours, parse_json, shape);
  const Tree their_tree(theirs, parse_json, shape);
  auto result = CommentMerger(merged_tree, {&base_tree, &our_tree, &their_tree}).run();
  // A UTF-16 file is converted to UTF-8 only when there is a change to save.
  return result == merged_tree.source() ? std::string(merged) : result;
}

}  // namespace tandem::detail::text
