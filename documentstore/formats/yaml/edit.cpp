#include "documentstore/formats/yaml/edit.hpp"

#include <unordered_set>

#include "documentstore/formats/yaml/lines.hpp"
#include "documentstore/formats/yaml/members.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text::yaml {

bool Edit::may_copy(Index element) {
  const Index end = document[element].next;
  for (Index each = element; each < end; ++each) {
    const Index target = document.resolve(each);
    if (target >= element) continue;
    const auto found = anchors_.find(document.anchor(target));
    if (found == anchors_.end() || found->second != target) return false;
  }
  for (Index each = element; each < end; ++each) {
    if (document[each].has_anchor) anchors_[document.anchor(each)] = each;
  }
  return true;
}

void Edit::note_anchor(const Change& change) {
  if (document[change.element].has_anchor)
    anchors_[document.anchor(change.element)] = change.is_none() ? change.element : no_index;
}

bool Edit::stays_a_collection(const Change& change) const {
  return (document[change.element].is_block_collection() ||
          document.has_brackets(change.element)) &&
         change.written->is_same_kind(*change.meant);
}

void Edit::write_key(const Entry& entry) {
  if (entry.key == no_index || may_copy(entry.key)) return copy(entry.start, entry.indicator_end);
  copy(entry.start, document[entry.key].begin);
  out.put(inline_text(document.text(entry.key), Context::flow));
  copy(document[entry.key].end, entry.indicator_end);
}

std::string Edit::properties(std::size_t from, const Change& change) const {
  const Element& element = document[change.element];
  if (!element.has_properties()) return {};
  const bool tag_fits =
      element.tag == Tag::none ||
      (element.is_scalar() == !change.meant->is_container() &&
       change.meant->json()[0] == change.written->json()[0] && !change.meant->is_number());
  if (tag_fits) return std::string(document.source(from, element.properties_end));
  const auto before = document.source(from, element.begin);
  if (element.has_anchor) return concat(before, '&', document.anchor(change.element));
  // A comment before the tag must keep its line end.
  return std::string(has_line_end(before) ? before : "");
}

EntryPlan::EntryPlan(Edit& edit, const Change& collection)
    : edit_(edit), entries_(edit.document.entries(collection.element)), used_(entries_.size()) {
  const Nodes written = children(*collection.written);
  const bool unchanged = collection.is_none();
  Index count = 0;
  for (const Node& meant : *collection.meant) {
    const Index place = unchanged ? count++ : edit.place_in_file(meant);
    steps_.push_back(
        {.entry = place,
         .change = {.written = place == no_index ? nullptr : written[place], .meant = &meant}});
  }
  if (collection.meant->is_object()) plan_members(collection);
  for (Step& step : steps_) {
    if (step.entry == no_index) continue;
    used_[step.entry] = true;
    step.change.element = entries_[step.entry].value;
    if (step.action == Step::Action::write) step.action = Step::Action::edit;
  }
}

// A mapping with a `<<` has members that are no entries of its own, so the steps are renumbered,
// and one is added for the `<<`.
void EntryPlan::plan_members(const Change& mapping) {
  const Document& document = edit_.document;
  const auto merge = std::ranges::find_if(
      entries_, [&](const Entry& entry) { return document.is_merge_key(entry.key); });
  if (merge == entries_.end() || (steps_.empty() && !mapping.is_none())) return;
  const auto own_before = static_cast<Index>(merge - entries_.begin());
  const auto inherited = static_cast<Index>(mapping.written->size + 1 - entries_.size());
  const auto first_later = std::ranges::find_if(
      steps_, [&](const Step& step) { return step.entry != no_index && step.entry >= own_before; });
  std::unordered_set<std::string> names;
  for (Step& step : steps_) {
    names.insert(unquote(step.change.meant->key()));
    if (step.entry == no_index || step.entry < own_before) continue;
    step.entry = step.entry < own_before + inherited ? no_index : step.entry - inherited + 1;
  }
  steps_.insert(first_later, {Step::Action::copy, own_before});
  merge_stays_ = std::ranges::all_of(
      members_merged_by(document, merge->key),
      [&](const auto& member) { return names.contains(std::string(member.name)); });
}

std::optional<EntryPlan::Step> EntryPlan::next() {
  const auto is_inherited = [](const Step& step) {
    return step.action == Step::Action::write && step.change.written != nullptr;
  };
  while (done_ < steps_.size()) {
    const Step& step = steps_[done_++];
    if (step.action == Step::Action::copy) {
      merge_stays_ = merge_stays_ && edit_.may_copy(step.change.element);
      if (merge_stays_) return step;
      used_[step.entry] = done_ < steps_.size() && steps_[done_].action == Step::Action::write;
      if (used_[step.entry]) steps_[done_].entry = step.entry;
    } else if (!is_inherited(step) || !merge_stays_ || !step.change.is_none()) {
      return step;
    }
  }
  return std::nullopt;
}

}  // namespace tandem::detail::text::yaml
