#include "documentstore/formats/json/trivia.hpp"

#include <algorithm>

#include "documentstore/formats/json/parser.hpp"

namespace tandem::detail::text {
namespace {

constexpr auto nowhere = std::string_view::npos;

std::size_t next_in_trivia(std::string_view trivia, std::size_t at) {
  return at + std::max<std::size_t>(trivia[at] == '/' ? comment_size(trivia.substr(at)) : 1, 1);
}

std::size_t find_outside_comments(std::string_view trivia, std::string_view any_of) {
  for (std::size_t at = 0; at < trivia.size(); at = next_in_trivia(trivia, at)) {
    if (any_of.find(trivia[at]) != nowhere) return at;
  }
  return nowhere;
}

Trivia around_comma(std::string_view trivia) {
  const auto comma = find_outside_comments(trivia, ",");
  if (comma == nowhere) return {.rest = trivia};
  return {trivia.substr(0, comma), true, trivia.substr(comma + 1)};
}

// Returns the indentation before an offset, or std::nullopt if other text precedes the offset on
// its line.
std::optional<std::string_view> indentation_at(std::string_view source, std::size_t offset) {
  const auto space = trailing_space(source.substr(0, offset));
  const auto line_end = space.find_last_of("\r\n");
  if (line_end == nowhere && space.size() != offset) return std::nullopt;
  return space.substr(line_end + 1);
}

}  // namespace

bool ends_in_line_comment(std::string_view trivia) {
  std::size_t last = 0;
  for (std::size_t at = 0; at < trivia.size(); at = next_in_trivia(trivia, at)) last = at;
  return trivia.substr(last).starts_with("//");
}

Gap gap_between(const Tree& file, const Node& container, const Node* earlier, const Node* later) {
  const Span outer = file.span(container);
  const auto whole = file.source(earlier != nullptr ? file.span(*earlier).end : outer.begin + 1,
                                 later != nullptr ? file.span(*later).start : outer.end - 1);
  auto cut = find_outside_comments(whole, "\r\n");
  if (cut == nowhere && later == nullptr) cut = whole.size() - trailing_space(whole).size();
  if (cut == nowhere) cut = earlier == nullptr ? 0 : find_outside_comments(whole, ",") + 1;
  return {whole, around_comma(whole.substr(0, cut)), around_comma(whole.substr(cut))};
}

std::string_view detached_comments(std::string_view lead) {
  std::size_t detached = 0;
  std::size_t comment_end = 0;
  int line_ends = 0;
  for (std::size_t at = 0; at < lead.size(); at = next_in_trivia(lead, at)) {
    if (lead[at] == '/') {
      comment_end = next_in_trivia(lead, at);
      line_ends = 0;
    } else if (is_line_end(lead[at]) && !lead.substr(at).starts_with("\r\n") && ++line_ends == 2) {
      detached = comment_end;
    }
  }
  return lead.substr(0, detached);
}

std::string_view StyleDetector::line_end() {
  if (!line_end_) line_end_ = first_line_end(file_.source());
  return *line_end_;
}

std::string_view StyleDetector::step() {
  if (step_) return *step_;
  const auto indentation = [&](const Node& node) {
    return indentation_at(file_.source(), file_.span(node).start);
  };
  const std::size_t margin = indentation(file_.root()).value_or("").size();
  for (const Node& node : file_.nodes()) {
    const auto found = &node == &file_.root() ? std::nullopt : indentation(node);
    if (found) return step_.emplace(found->substr(std::min(margin, found->size())));
  }
  return step_.emplace("  ");
}

std::string_view StyleDetector::colon_of(const Node& member) const {
  const Span span = file_.span(member);
  auto colon = file_.source(span.start, span.begin);
  colon.remove_prefix(string_size(colon));
  if (colon.starts_with(" : ")) return " : ";
  if (colon == ":\t") return colon;
  return is_space(colon.back()) ? ": " : ":";
}

Style StyleDetector::general() const {
  Style style;
  // A `{}` with a line end is an empty file as indent_json() writes it, so it grows over several
  // lines. Without a line end it is a database row, which stays compact.
  style.multi_line = file_.root().size == 0 && has_line_end(file_.source());
  const auto member =
      std::ranges::find_if(file_.nodes(), [](const Node& node) { return node.key_size != 0; });
  if (member != file_.nodes().end()) {
    style.colon = colon_of(*member);
  } else if (has_line_end(file_.source())) {
    style.colon = ": ";
  }
  if (style.colon != ":") style.after_comma = " ";
  return style;
}

Style StyleDetector::of(const Node& container, const Style& around) {
  if (container.size == 0) return around;
  auto known = by_container_.find(&container);
  if (known == by_container_.end())
    known = by_container_.emplace(&container, observe(container, around)).first;
  return known->second;
}

Style StyleDetector::observe(const Node& container, Style style) const {
  const Node& first = *container.begin();
  const Node* last = &first;
  for (const Node& child : container) last = &child;
  const Gap opening = gap_between(file_, container, nullptr, &first);
  const Gap closing = gap_between(file_, container, last, nullptr);
  const auto space = leading_space(opening.lead.rest);
  style.multi_line = has_line_end(space);
  style.trailing_comma = closing.tail.comma || closing.lead.comma;
  style.padding = style.multi_line || space.empty() ? "" : " ";
  if (container.is_object()) style.colon = colon_of(first);
  if (last != &first) {
    const auto lead = gap_between(file_, container, &first, &first + first.extent).lead;
    if (!lead.comma && !has_line_end(lead.rest)) {
      style.after_comma = leading_space(lead.rest).substr(0, 1);
    }
  }
  return style;
}

}  // namespace tandem::detail::text
