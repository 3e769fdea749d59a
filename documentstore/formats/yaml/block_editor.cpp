#include <utility>

#include "documentstore/formats/yaml/changed_scalar.hpp"
#include "documentstore/formats/yaml/edit.hpp"
#include "documentstore/formats/yaml/lines.hpp"
#include "support/strings.hpp"

// A block collection is edited in whole lines. An entry owns the comments directly above it, its
// own lines, and the more deeply indented comments below it; those move or go with it. Comments
// that a blank line sets apart from the entry stay when it goes.
namespace tandem::detail::text::yaml {
namespace {

std::string_view without_leading_blank_lines(std::string_view lines) {
  return lines.substr(is_all_space(lines) ? lines.size()
                                          : line_start(lines, leading_space(lines).size()));
}

// Writes the value of an entry, from its colon or dash to the end of its last line.
class ValueEditor {
 public:
  ValueEditor(Edit& edit, const Entry& entry, const Change& change, std::size_t column)
      : edit_(edit),
        document_(edit.document),
        source_(document_.source()),
        entry_(entry),
        element_(document_[entry.value]),
        change_(change),
        column_(column),
        head_end_(element_.has_properties() ? element_.properties_end : entry.indicator_end),
        content_(document_.content(entry.value)),
        end_(next_line(source_, element_.end)) {}

  // Returns the offset in the file that it has reached.
  std::size_t run();

  void copy() {
    edit_.copy(entry_.indicator_end, end_);
    // The last scalar may be a block, in a collection that is nested in this value.
    Index last = entry_.value;
    std::size_t column = column_;
    for (; document_[last].is_block_collection(); last = document_.entries(last).back().value)
      column = column_of(source_, document_.content(last));
    if (document_[last].is_block_scalar()) edit_.out.follows_block(document_.header(last, column));
  }

  // The comment or white space at the end of the line on which the value is introduced or ends.
  [[nodiscard]] std::string_view rest_of_line() const {
    if (element_.is_block_collection())
      return starts_own_line() ? Line(source_, head_end_).text : "";
    return Line(source_, element_.is_block_scalar() ? document_.header(entry_.value, column_).end
                                                    : element_.end)
        .text;
  }

 private:
  [[nodiscard]] bool starts_own_line() const {
    return has_line_end(document_.source(head_end_, content_));
  }
  // Where the lines of a block collection start, with any comments before its first entry.
  [[nodiscard]] std::size_t first_line() const {
    return starts_own_line() ? next_line(source_, head_end_) : content_;
  }

  // An empty `[]` or `{}` is how a block collection with no entries is written, so it grows as one.
  [[nodiscard]] bool becomes_block() const {
    return change_.written->size == 0 && change_.meant->size != 0 &&
           !has_line_end(document_.source(content_, element_.end));
  }

  void replace() {
    Writer& out = edit_.out;
    if (entry_.lacks_colon) {
      out.end_line();
      out.indent(column_);
      out.put(":");
    }
    const auto properties = edit_.properties(entry_.indicator_end, change_);
    out.put(properties);
    const auto space = element_.is_block_collection() ? "" : document_.source(head_end_, content_);
    const Node& meant = *change_.meant;
    if (meant.size == 0) {
      out.put(space.empty() ? " " : space);
      return out.scalar(
          changed_scalar(document_, entry_.value, meant, Context::block, column_, out.style()),
          rest_of_line());
    }
    auto comments = std::string(space.substr(0, space.size() - trailing_space(space).size()));
    if (const auto rest = rest_of_line(); !is_all_space(rest)) {
      comments +=
          comments.empty() ? rest : concat(out.style().line_end, std::string(column_, ' '), rest);
    }
    if (entry_.key != no_index || !properties.empty() || !comments.empty())
      return out.collection(meant, column_, comments);
    out.indent(out.style().dash - 1);
    out.entries(meant, column_ + out.style().dash);
  }

  Edit& edit_;
  const Document& document_;
  std::string_view source_;
  const Entry& entry_;
  const Element& element_;
  const Change& change_;
  std::size_t column_;
  // The end of the properties or, if there are none, of the colon or dash.
  std::size_t head_end_;
  std::size_t content_;
  std::size_t end_;
};

class BlockEditor {
 public:
  // `from` is the start of the collection's first line, or its first entry if that shares a line
  // with a dash.
  BlockEditor(Edit& edit, const Change& change, std::size_t from)
      : edit_(edit), source_(edit.document.source()), plan_(edit, change) {
    const std::size_t content = edit.document.content(change.element);
    column_ = column_of(source_, content);
    shares_line_ = from == content && column_ != 0;
    for (const Entry& entry : plan_.entries()) {
      const std::size_t own = std::max(line_start(source_, entry.start), from);
      const std::size_t attached = start_of_comments_above(source_, own, from);
      const std::size_t end = skip_indented_comments(
          source_, next_line(source_, edit.document[entry.value].end), column_ + 1);
      lines_.push_back(
          {edit.document.source(from, attached), edit.document.source(attached, own), end});
      from = end;
    }
    is_spaced_ =
        lines_.size() > 1 && std::none_of(lines_.begin() + 1, lines_.end(),
                                          [](const Lines& each) { return each.detached.empty(); });
  }

  // Returns the offset in the file that it has reached.
  std::size_t run() {
    for (auto step = plan_.next(); step; step = plan_.next()) {
      std::string lead = separator_before(step->entry);
      if (step->entry != no_index) lead += lines_[step->entry].attached;
      write(*step, std::move(lead));
      is_first_ = false;
      if (step->entry != no_index) next_in_file_ = step->entry + 1;
    }
    std::string rest;
    for (Index i = 0; i < lines_.size(); ++i) take_detached(i, rest);
    if (!is_all_space(rest)) edit_.out.trivia(rest);
    return lines_.back().end;
  }

 private:
  // The lines before an entry, and the end of those after it.
  struct Lines {
    std::string_view detached;
    std::string_view attached;
    std::size_t end;
  };

  // Appends an entry's detached lines if they have not been written yet, without doubling a blank
  // line, and without starting the collection with one that it did not start with.
  void take_detached(Index entry, std::string& lead) {
    const auto lines = std::exchange(lines_[entry].detached, {});
    lead += !lead.empty() || (is_first_ && entry != 0) ? without_leading_blank_lines(lines) : lines;
  }

  std::string separator_before(Index entry) {
    std::string lead;
    if (is_first_) take_detached(0, lead);
    if (entry != no_index) {
      Index removed = entry;
      while (removed > 0 && !plan_.has(removed - 1)) --removed;
      for (; removed <= entry; ++removed) take_detached(removed, lead);
    } else if (next_in_file_ < lines_.size() && !plan_.has(next_in_file_)) {
      take_detached(next_in_file_++, lead);
    }
    return lead.empty() && is_spaced_ && !is_first_ ? std::string(edit_.out.style().line_end)
                                                    : lead;
  }

  void start_entry(std::string_view lead) {
    if (is_first_ && shares_line_) {
      if (is_all_space(lead)) return;
      lead.remove_prefix(leading_space(lead).size());
    }
    edit_.out.trivia(lead);
    edit_.out.indent(column_);
  }

  void write(const EntryPlan::Step& step, std::string lead) {
    using Action = EntryPlan::Step::Action;
    if (step.entry == no_index) {
      start_entry(lead);
      return edit_.out.entry(*step.change.meant, column_);
    }
    const Entry& entry = plan_.entries()[step.entry];
    ValueEditor value(edit_, entry, step.change, column_);
    std::size_t reached = next_line(source_, edit_.document[entry.value].end);
    if (const Line rest(value.rest_of_line(), 0); step.action == Action::write && !rest.is_blank())
      lead += concat(std::string(column_, ' '), rest.content, edit_.out.style().line_end);
    start_entry(lead);
    if (step.action == Action::write) {
      edit_.out.entry(*step.change.meant, column_);
    } else {
      edit_.write_key(entry);
      if (step.action == Action::copy) {
        value.copy();
      } else {
        reached = value.run();
      }
    }
    edit_.out.trivia(edit_.document.source(reached, lines_[step.entry].end));
  }

  Edit& edit_;
  std::string_view source_;
  EntryPlan plan_;
  std::vector<Lines> lines_;
  std::size_t column_ = 0;
  bool shares_line_ = false;
  // Whether a blank line comes before each entry but the first.
  bool is_spaced_ = false;
  bool is_first_ = true;
  Index next_in_file_ = 0;
};

std::size_t ValueEditor::run() {
  if (change_.is_none() && edit_.may_copy(entry_.value)) {
    copy();
    return end_;
  }
  edit_.note_anchor(change_);
  if (!edit_.stays_a_collection(change_) || becomes_block()) {
    replace();
  } else if (element_.is_flow_collection()) {
    edit_.copy(entry_.indicator_end, content_);
    edit_flow_collection(edit_, change_, column_);
    edit_.copy(element_.end, end_);
  } else {
    if (change_.meant->size == 0) {
      replace();
    } else {
      edit_.copy(entry_.indicator_end, first_line());
    }
    return BlockEditor(edit_, change_, first_line()).run();
  }
  return end_;
}

}  // namespace

std::size_t edit_block_root(Edit& edit, const Change& change) {
  const std::size_t from = edit.document.preamble_end();
  edit.copy(0, from);
  if (change.meant->size == 0) edit.out.scalar({std::string(change.meant->json())}, {});
  return BlockEditor(edit, change, from).run();
}

}  // namespace tandem::detail::text::yaml
