#include "documentstore/formats/tree/merge_comments.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <optional>
#include <unordered_set>
#include <utility>
#include <vector>

#include "documentstore/formats/tree/align.hpp"

namespace tandem::detail::text {
namespace {

enum Side : std::size_t { base_side, our_side, their_side };
template <class T>
using BySide = std::array<T, 3>;

// Appends to `found` the comments of an item and of everything nested in it.
void collect_comments(const FileComments& file, const ItemComments& item, Comments& found) {
  for (const Comments* place : {&item.above, &item.after_key, &item.beside}) {
    found.insert(found.end(), place->begin(), place->end());
  }
  if (item.node == nullptr || !item.node->is_container()) return;
  for (const ItemComments& inner : file.items_of(*item.node)) {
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
  explicit CommentMerger(const BySide<const CommentedValue*>& sides) : sides_(sides) {}

  FileComments run(const Node& merged) && {
    const auto& [base, ours, theirs] = sides_;
    for (const auto place : {&FileComments::header, &FileComments::footer}) {
      result_.*place =
          combine_comments(base->comments.*place, ours->comments.*place, theirs->comments.*place);
    }
    container(merged, {base->root, ours->root, theirs->root});
    return std::move(result_);
  }

 private:
  [[nodiscard]] bool is_in_base(const Comment& comment) {
    if (!base_comments_) {
      Comments all;
      collect_comments(sides_[base_side]->comments, {sides_[base_side]->root}, all);
      base_comments_.emplace();
      for (Comment& each : all) base_comments_->insert(std::move(each.text));
    }
    return base_comments_->contains(comment.text);
  }

  // Collects the "orphans": new comments that one side wrote on or inside an item which the merge
  // removed. They are kept, and move to the next item.
  void collect_orphans(const FileComments& file, const ItemComments& item, Comments& orphans) {
    Comments all;
    collect_comments(file, item, all);
    for (Comment& comment : all) {
      if (!is_in_base(comment)) orphans.push_back({std::move(comment.text), "\n", "\n"});
    }
  }

  // Collects the orphans inside a container that the merge replaced with another kind of value.
  void collect_replaced(const Node& merged, const ItemVersions& versions, Comments& orphans) {
    const Node* base = versions[base_side] ? versions[base_side]->node : nullptr;
    if (base == nullptr || !base->is_container() || base->is_same_kind(merged)) return;
    for (const Side side : {our_side, their_side}) {
      const Node* own = versions[side] ? versions[side]->node : nullptr;
      if (own != nullptr && own->is_same_kind(*base))
        collect_orphans(sides_[side]->comments, {own}, orphans);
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
      auto items = sides_[side]->comments.items_of(*versions[side]);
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
          collect_orphans(sides_[side]->comments, items[j], orphans);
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
    // Keep only one side's comments at the end of the line if merging gave two line comments, since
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
    auto items = result_.items_of(merged);
    for (std::size_t i = 0; i < items.size(); ++i) {
      const Node* node = items[i].node;
      if (node != nullptr) collect_replaced(*node, matched.items[i], matched.orphans[i]);
      items[i] = merge_item(node, matched.items[i], std::move(matched.orphans[i]));
      if (node == nullptr) break;
      BySide<const Node*> inner{};
      for (const Side side : {base_side, our_side, their_side}) {
        if (matched.items[i][side]) inner[side] = matched.items[i][side]->node;
      }
      container(*node, inner);
    }
    result_.set_items(merged, std::move(items));
  }

  BySide<const CommentedValue*> sides_;
  // The text of every comment in the base file, collected on first use.
  std::optional<std::unordered_set<std::string>> base_comments_;
  FileComments result_;
};

}  // namespace

FileComments merge_file_comments(const Node& merged, const CommentedValue& base,
                                 const CommentedValue& ours, const CommentedValue& theirs) {
  return CommentMerger({&base, &ours, &theirs}).run(merged);
}

}  // namespace tandem::detail::text
