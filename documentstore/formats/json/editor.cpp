#include <algorithm>
#include <vector>

#include "documentstore/formats/json/trivia.hpp"
#include "documentstore/formats/json/writers.hpp"
#include "documentstore/formats/tree/edit_plan.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

// Returns the last line end in some white space, with the indentation after it. If there is no line
// end, returns all of the white space.
std::string_view last_line(std::string_view space) {
  auto at = space.find_last_of("\r\n");
  if (at == std::string_view::npos) return space;
  if (at > 0 && space.substr(at - 1).starts_with("\r\n")) --at;
  return space.substr(at);
}

bool starts_line(std::string_view trivia) { return has_line_end(leading_space(trivia)); }

// Finds a child of `model` whose layout the new `item` can imitate: a non-empty container with the
// same key. Only the layout depends on the answer, so the search gives up early.
const Node* counterpart(const Node* model, const Node& item) {
  if (model == nullptr || item.size == 0) return nullptr;
  int searched = 0;
  for (const Node& child : *model) {
    if (child.key() == item.key() && child.size > 0) return &child;
    if (++searched == 32) break;
  }
  return nullptr;
}

// Accumulates the edited text of a JSON file, from pieces of the old text and from new values laid
// out in the file's style. Throws Malformed once the text is larger than limits::document_bytes.
class Writer {
 public:
  explicit Writer(const Tree& file) : file_(file), styles_(file) {
    out_.reserve(file.source().size() + 64);
  }

  void put(std::string_view text) {
    check_size(out_.size() + text.size());
    out_ += text;
  }

  // Appends a new value. It is laid out like `model`, which is a similar value in the file or
  // null. Where the model gives no example, the style `around` is used.
  void compose(const Node& value, const Node* model, const Style& around) {
    const auto json = value.json();
    if (value.size == 0) {
      put(json);
      return;
    }
    Style style = around;
    if (value.is_array()) style.padding = "";
    if (model != nullptr) style = styles_.of(*model, style);
    const auto outer = style.multi_line ? new_line(margin()) : std::string(style.padding);
    const auto inner = style.multi_line ? concat(outer, styles_.step()) : outer;
    put(json.substr(0, 1));
    put(inner);
    for (const Node& child : value) {
      if (&child != &*value.begin()) {
        put(",");
        put(style.multi_line ? std::string_view(inner) : style.after_comma);
      }
      compose_item(child, counterpart(model, child), style);
    }
    if (style.trailing_comma) put(",");
    put(outer);
    put(json.substr(json.size() - 1));
  }

  // Appends a new value as compose() does, preceded by its key if it has one.
  void compose_item(const Node& item, const Node* model, const Style& around) {
    if (!item.key().empty()) {
      put(item.key().substr(0, item.key().size() - 1));
      put(around.colon);
    }
    compose(item, model, around);
  }

  // The indentation of a line, as offsets into the output. Offsets are kept in place of a copy
  // because a file's indentation can be too long to copy for each value.
  struct Margin {
    std::size_t start = 0;
    std::size_t end = 0;
  };
  // Returns the indentation of the line that is being written.
  [[nodiscard]] Margin margin() {
    for (; scanned_ < out_.size(); ++scanned_) {
      if (is_line_end(out_[scanned_])) {
        margin_ = {scanned_ + 1, scanned_ + 1};
      } else if (margin_.end == scanned_ && is_blank(out_[scanned_])) {
        ++margin_.end;
      }
    }
    return margin_;
  }

  // Returns a line end in the file's style, followed by the given indentation.
  [[nodiscard]] std::string new_line(Margin margin) {
    return std::string(styles_.line_end()).append(out_, margin.start, margin.end - margin.start);
  }

  [[nodiscard]] const Tree& file() const { return file_; }
  [[nodiscard]] StyleDetector& styles() { return styles_; }
  [[nodiscard]] std::string finish() && { return std::move(out_); }

 private:
  const Tree& file_;
  StyleDetector styles_;
  std::string out_;
  std::size_t scanned_ = 0;
  Margin margin_;
};

void write_edited_value(Writer& out, const Node& written, const Node& before, const Node& after,
                        const Style& around);

// Writes one object or array of the file with a new list of items. Items that stay keep their keys
// and comments. A "place" is a position between the file's items, numbered by the item after it, so
// the place before the closing bracket is the number of items.
class ContainerEditor {
 public:
  ContainerEditor(Writer& out, const Node& container, std::vector<Item> items, const Style& around)
      : out_(out),
        container_(container),
        children_(children(container)),
        items_(std::move(items)),
        style_(out.styles().of(container, around)),
        count_(container.size),
        kept_(count_) {
    for (const Item& item : items_) {
      if (item.kept != no_index) kept_[item.kept] = true;
    }
  }

  void run() {
    out_.put(container_.json().substr(0, 1));
    margin_ = out_.margin();
    const Item* previous = nullptr;
    for (const Item& item : items_) {
      separate(previous, &item);
      if (item.kept == no_index) {
        out_.compose_item(*item.after, model_for(*item.after), style_);
      } else {
        write_kept(item);
        near_ = item.kept;
      }
      previous = &item;
    }
    separate(previous, nullptr);
    out_.put(container_.is_object() ? "}" : "]");
  }

 private:
  // The text to write before an item. It is an editable copy of a Trivia.
  struct Lead {
    std::string before_comma{};
    bool comma = false;
    std::string rest{};
  };

  void write_kept(const Item& item) {
    const Node& child = *children_[item.kept];
    const Span span = out_.file().span(child);
    out_.put(out_.file().source(span.start, span.begin));
    write_edited_value(out_, child, *item.before, *item.after, style_);
  }

  [[nodiscard]] Gap gap(Index place) const {
    return gap_between(out_.file(), container_, place > 0 ? children_[place - 1] : nullptr,
                       place < count_ ? children_[place] : nullptr);
  }

  // Finds a nearby item of the file whose layout a new object or array can imitate, or returns
  // null.
  [[nodiscard]] const Node* model_for(const Node& value) const {
    constexpr Index reach = 8;
    for (Index distance = 0; value.size > 0 && distance < reach; ++distance) {
      for (const Index i : {near_ - distance, near_ + distance}) {
        if (i < count_ && children_[i]->size > 0 && children_[i]->is_array() == value.is_array()) {
          return children_[i];
        }
      }
    }
    return nullptr;
  }

  std::string new_line(std::string_view step) { return concat(out_.new_line(margin_), step); }

  // Returns the white space that goes between the opening bracket and the first item.
  std::string opening_space() {
    if (count_ == 0) return style_.multi_line ? new_line(out_.styles().step()) : "";
    const auto lead = gap(0).lead.rest;
    return std::string(starts_line(lead) ? last_line(leading_space(lead)) : leading_space(lead));
  }

  // Returns the text to put before a new item, imitating the nearest place between two items of the
  // file.
  const Lead& usual_lead() {
    const Index place = count_ < 2 ? 0 : std::clamp<Index>(near_, 1, count_ - 1);
    if (usual_place_ == place) return usual_;
    usual_place_ = place;
    if (count_ < 2) {
      return usual_ = {.rest =
                           style_.multi_line ? opening_space() : std::string(style_.after_comma)};
    }
    const Trivia lead = gap(place).lead;
    const auto space = trailing_space(lead.before_comma);
    if (lead.comma && has_line_end(space)) {
      return usual_ = {std::string(last_line(space)), true, std::string(leading_space(lead.rest))};
    }
    const auto own_line = trailing_space(lead.rest);
    return usual_ = {.rest = std::string(
                         last_line(has_line_end(own_line) ? own_line : leading_space(lead.rest)))};
  }

  // Returns the text before a kept item or the closing bracket. If the items just before it were
  // removed, the text also gets what must outlive them: their line break, and comments that a blank
  // line set apart from them.
  Lead own_lead(Index place) {
    const Trivia own = gap(place).lead;
    Lead lead{std::string(own.before_comma), own.comma, std::string(own.rest)};
    Index removed = place;
    while (removed > 0 && !kept_[removed - 1]) --removed;
    std::string inherited;
    std::string_view line_break;
    for (; removed < place; ++removed) {
      const Trivia other = gap(removed).lead;
      const auto text = other.comma ? other.before_comma : other.rest;
      inherited += detached_comments(text);
      if (starts_line(text)) line_break = last_line(leading_space(text));
    }
    std::string& front = lead.comma ? lead.before_comma : lead.rest;
    if (place < count_ && !line_break.empty() && !starts_line(front)) {
      front.replace(0, leading_space(front).size(), line_break);
    }
    if (!inherited.empty()) {
      if (!starts_line(front)) inherited += new_line("");
      if (place < count_) inherited += out_.styles().line_end();
      front.insert(0, inherited);
    }
    return lead;
  }

  Lead lead_of(const Item& item, const Item* previous) {
    if (item.kept == no_index) {
      return previous == nullptr ? Lead{.rest = opening_space()} : usual_lead();
    }
    Lead lead = own_lead(item.kept);
    if (previous == nullptr && lead.comma) {
      if (is_all_space(lead.before_comma)) lead.before_comma.clear();
      lead = {.rest = lead.before_comma + lead.rest};
    }
    // The first item is spaced differently from the others. An item that moves to or from the front
    // takes the spacing of its new position.
    const std::size_t space = leading_space(lead.rest).size();
    if (previous == nullptr && item.kept != 0) {
      lead.rest.replace(0, space, opening_space());
    } else if (previous != nullptr && item.kept == 0 && !starts_line(lead.rest)) {
      const auto comments = lead.rest.substr(space);
      lead = usual_lead();
      lead.rest += comments;
    }
    return lead;
  }

  Lead closing_lead() {
    Lead lead = own_lead(count_);
    if (count_ == 0 && style_.multi_line && !starts_line(lead.rest)) lead.rest = new_line("");
    return lead;
  }

  // Writes the comma, white space and comments between two items. A null item stands for the
  // bracket on that side.
  void separate(const Item* previous, const Item* next) {
    const bool after_kept = previous == nullptr || previous->kept != no_index;
    const Index from = previous == nullptr ? 0 : previous->kept + 1;
    if (after_kept && from == (next == nullptr ? count_ : next->kept)) {
      out_.put(gap(from).whole);
      return;
    }
    const Trivia tail = after_kept ? gap(from).tail : Trivia{};
    Lead lead = next == nullptr ? closing_lead() : lead_of(*next, previous);
    bool comma = previous != nullptr && (next != nullptr || (style_.trailing_comma && count_ > 0));
    if (!comma && lead.comma) lead = {.rest = lead.before_comma + lead.rest};
    comma = comma && !lead.comma;
    std::string& front = lead.comma ? lead.before_comma : lead.rest;
    if (items_.empty() && is_all_space(tail.rest) && is_all_space(front)) return;
    if (ends_in_line_comment(tail.rest) && !starts_line(front)) {
      front.replace(0, leading_space(front).size(),
                    new_line(next == nullptr ? "" : out_.styles().step()));
    }
    write_tail(tail, comma, starts_line(front));
    out_.put(lead.before_comma);
    if (lead.comma) out_.put(",");
    out_.put(lead.rest);
  }

  void write_tail(const Trivia& tail, bool comma, bool ends_line) {
    if (comma || !is_all_space(tail.before_comma)) out_.put(tail.before_comma);
    // If the next item is on the same line, the comma goes after this item's comment. A comment
    // after the comma would be read as the next item's.
    if (comma && ends_line) out_.put(",");
    if (ends_line || !is_all_space(tail.rest)) out_.put(tail.rest);
    if (comma && !ends_line) out_.put(",");
  }

  Writer& out_;
  const Node& container_;
  Nodes children_;
  std::vector<Item> items_;
  Style style_;
  Index count_;
  std::vector<bool> kept_;
  // The indentation of the line that has the opening bracket.
  Writer::Margin margin_;
  // The index in the file of the kept item that was written last.
  Index near_ = 0;
  Index usual_place_ = no_index;
  Lead usual_;
};

void write_edited_value(Writer& out, const Node& written, const Node& before, const Node& after,
                        const Style& around) {
  if (is_unchanged(before, after) || is_unchanged(written, after)) {
    const Span span = out.file().span(written);
    out.put(out.file().source(span.begin, span.end));
  } else if (!after.is_container() || !written.is_same_kind(after)) {
    out.compose(after, &written, around);
  } else {
    const bool is_root = &written == &out.file().root();
    ContainerEditor(out, written, plan_items(written, before, after, is_root), around).run();
  }
}

}  // namespace

std::optional<std::string> write_edited_json(const Tree& file, const Node& before,
                                             const Node& after, const Shape& /*shape*/) {
  Writer out(file);
  const Span span = file.span(file.root());
  out.put(file.source().substr(0, span.begin));
  write_edited_value(out, file.root(), before, after, out.styles().general());
  out.put(file.source().substr(span.end));
  return std::move(out).finish();
}

}  // namespace tandem::detail::text
