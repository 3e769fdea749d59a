#include "documentstore/formats/json/editor.hpp"

#include <algorithm>
#include <vector>

#include "documentstore/formats/json/writer.hpp"
#include "documentstore/formats/tree/edit_plan.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

// The last line end in some space, with the indentation after it; or all of it if it has none.
std::string_view last_line(std::string_view space) {
  auto at = space.find_last_of("\r\n");
  if (at == std::string_view::npos) return space;
  if (at > 0 && space.substr(at - 1).starts_with("\r\n")) --at;
  return space.substr(at);
}

bool starts_line(std::string_view trivia) { return has_line_end(leading_space(trivia)); }

void write_edited_value(Writer& out, const Node& written, const Node& before, const Node& after,
                        const Style& around);

// A place between items is named by the index of the child after it, so the closing bracket has
// the index past the last child.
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
  struct Lead {
    std::string before_comma{};
    bool comma = false;
    std::string rest{};
  };

  void write_kept(const Item& item) {
    const Node& child = *children_[item.kept];
    const Span span = out_.file().span(child);
    out_.put(out_.file().source(span.start, span.begin));
    if (item.after == nullptr) {
      out_.copy(child);
    } else {
      write_edited_value(out_, child, *item.before, *item.after, style_);
    }
  }

  [[nodiscard]] Gap gap(Index place) const {
    return gap_between(out_.file(), container_, place > 0 ? children_[place - 1] : nullptr,
                       place < count_ ? children_[place] : nullptr);
  }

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

  // What goes before the first item, short of comments.
  std::string opening_space() {
    if (count_ == 0) return style_.multi_line ? new_line(out_.styles().step()) : "";
    const auto lead = gap(0).lead.rest;
    return std::string(starts_line(lead) ? last_line(leading_space(lead)) : leading_space(lead));
  }

  // What goes between two items, going by the nearest such place in the file.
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

  // The lead of a kept item or the closing bracket, after what must outlive the items removed
  // before it: comments that stood apart, and a line break.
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
    // The first place and the others are spaced differently, and that stays with the place.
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

  // Writes all that lies between two items; null stands for the bracket on that side.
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
    // Within a line, a comment after the comma would become the next item's.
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
  Writer::Margin margin_;  // Of the line with the opening bracket.
  Index near_ = 0;         // The child written last.
  Index usual_place_ = no_index;
  Lead usual_;
};

void write_edited_value(Writer& out, const Node& written, const Node& before, const Node& after,
                        const Style& around) {
  if (equal(before, after) || equal(written, after)) {
    out.copy(written);
  } else if (!after.is_container() || !written.is_same_kind(after)) {
    out.compose(after, &written, around);
  } else {
    const bool is_root = &written == &out.file().root();
    ContainerEditor(out, written, plan_items(written, before, after, is_root), around).run();
  }
}

}  // namespace

std::string write_edited_json(const Tree& file, const Node& before, const Node& after) {
  Writer out(file);
  const Span span = file.span(file.root());
  out.put(file.source().substr(0, span.begin));
  write_edited_value(out, file.root(), before, after, out.styles().general());
  out.put(file.source().substr(span.end));
  return std::move(out).finish();
}

}  // namespace tandem::detail::text
