#include "documentstore/formats/yaml/changed_scalar.hpp"
#include "documentstore/formats/yaml/edit.hpp"
#include "documentstore/formats/yaml/lines.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text::yaml {
namespace {

// The text between two entries, or between an entry and a bracket, without its comma. The `tail` is
// on the earlier entry's line, and the `lead` belongs to the later entry.
struct FlowGap {
  std::string_view whole;
  std::string tail{};
  std::string lead{};
  bool has_comma = false;
};

bool has_comment(std::string_view trivia) { return trivia.find('#') != std::string_view::npos; }

// The white space before an entry, from the last line end in its lead.
std::string last_line_of(std::string_view lead) {
  const std::size_t start = line_start(lead, lead.size());
  return std::string(lead.substr(start == 0 ? 0 : previous_line_end(lead, start)));
}

// Writes one flow collection with a new list of entries. A "place" is a position between the file's
// entries, numbered by the entry after it.
class FlowEditor {
 public:
  FlowEditor(Edit& edit, const Change& change, std::size_t column)
      : edit_(edit),
        document_(edit.document),
        element_(change.element),
        column_(column),
        plan_(edit, change),
        count_(static_cast<Index>(plan_.entries().size())) {}

  void run() {
    const std::size_t open = document_.content(element_);
    edit_.copy(open, open + 1);
    for (auto step = plan_.next(); step; step = plan_.next()) {
      separate(step->entry);
      write(*step);
      is_first_ = false;
      reached_ = step->entry == no_index ? no_index : step->entry + 1;
    }
    separate(count_);
    edit_.copy(document_[element_].end - 1, document_[element_].end);
  }

 private:
  [[nodiscard]] FlowGap gap(Index place) const {
    const auto& entries = plan_.entries();
    const auto whole = document_.source(
        place == 0 ? document_.content(element_) + 1 : document_[entries[place - 1].value].end,
        place == count_ ? document_[element_].end - 1 : entries[place].start);
    const std::size_t comma = skip_trivia(whole, 0);
    FlowGap gap{.whole = whole, .has_comma = comma < whole.size()};
    const auto text =
        concat(whole.substr(0, comma), whole.substr(std::min(comma + 1, whole.size())));
    const std::size_t cut = has_line_end(text) ? line_end(text, 0) : gap.has_comma ? comma : 0;
    if (has_comment(text.substr(0, cut))) gap.tail = text.substr(0, cut);
    gap.lead = text.substr(cut);
    return gap;
  }

  // The white space before a new entry.
  [[nodiscard]] std::string usual_lead() const {
    if (count_ == 0) return has_line_end(gap(0).whole) ? new_line() : is_first_ ? "" : " ";
    auto lead = last_line_of(gap(is_first_ || count_ < 2 ? 0 : 1).lead);
    return lead.empty() && !is_first_ ? " " : lead;
  }

  [[nodiscard]] std::string new_line() const {
    const auto& style = edit_.out.style();
    return concat(style.line_end, std::string(column_ + style.step, ' '));
  }

  // The comments before the removed entries just before a place that a blank line sets apart from
  // those entries.
  [[nodiscard]] std::string leftovers(Index place) const {
    Index first = place;
    while (first > 0 && !plan_.has(first - 1)) --first;
    std::string found;
    for (; first < place; ++first) {
      const auto lead = gap(first).lead;
      if (!has_comment(lead)) continue;
      const std::size_t attached =
          start_of_comments_above(lead, line_start(lead, lead.size()), next_line(lead, 0));
      if (has_comment(lead.substr(0, attached)))
        found += lead.substr(0, previous_line_end(lead, attached));
    }
    return found;
  }

  // Writes the comma, white space and comments before the entry at a place, before the closing
  // bracket, or before a new entry if `place` is no_index.
  void separate(Index place) {
    if (place != no_index && place == reached_) return edit_.out.put(gap(place).whole);
    const auto tail = reached_ == no_index ? "" : gap(reached_).tail;
    std::string lead = place == no_index ? "" : gap(place).lead;
    const bool takes_usual = place == no_index || (place != count_ && (is_first_ || place == 0));
    if (takes_usual && !has_comment(lead)) lead = usual_lead();
    if (place != no_index) lead.insert(0, leftovers(place));
    if (place == count_ && is_first_ && !has_comment(tail + lead)) return;
    if (!is_first_ && (place != count_ || gap(count_).has_comma)) edit_.out.put(",");
    edit_.out.put(tail.starts_with('#') ? ' ' + tail : tail);
    const bool needs_line = has_comment(tail) && (lead.empty() || !is_line_end(lead[0]));
    edit_.out.put(needs_line ? new_line() + lead.substr(leading_space(lead).size()) : lead);
  }

  void write(const EntryPlan::Step& step) {
    using Action = EntryPlan::Step::Action;
    const Change& change = step.change;
    if (step.action == Action::write) return edit_.out.flow_entry(*change.meant);
    const Entry& entry = plan_.entries()[step.entry];
    const Element& element = document_[entry.value];
    edit_.write_key(entry);
    if (step.action == Action::copy || (change.is_none() && edit_.may_copy(entry.value)))
      return edit_.copy(entry.indicator_end, element.end);
    edit_.note_anchor(change);
    if (entry.lacks_colon) edit_.out.put(":");
    edit_.out.put(edit_.properties(entry.indicator_end, change));
    edit_.copy(element.has_properties() ? element.properties_end : entry.indicator_end,
               document_.content(entry.value));
    if (edit_.stays_a_collection(change)) return edit_flow_collection(edit_, change, column_);
    if (element.is_omitted()) edit_.out.put(" ");
    if (change.meant->size != 0) return edit_.out.flow_value(*change.meant);
    edit_.out.put(changed_scalar(document_, entry.value, *change.meant, Context::flow, column_,
                                 edit_.out.style())
                      .head);
  }

  Edit& edit_;
  const Document& document_;
  Index element_;
  std::size_t column_;
  EntryPlan plan_;
  Index count_;
  bool is_first_ = true;
  // The place after the entry that was written last, or no_index if that one was new.
  Index reached_ = 0;
};

}  // namespace

void edit_flow_collection(Edit& edit, const Change& change, std::size_t column) {
  FlowEditor(edit, change, column).run();
}

}  // namespace tandem::detail::text::yaml
