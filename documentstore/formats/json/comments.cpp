#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/json/trivia.hpp"
#include "documentstore/formats/json/writers.hpp"
#include "support/strings.hpp"

// Reads the comments of a JSON file, and writes others in their places.
namespace tandem::detail::text {
namespace {

// Extracts the comments from text that otherwise holds only white space and punctuation.
Comments comments_in(std::string_view trivia) {
  Comments comments;
  for (auto at = trivia.find('/'); at != std::string_view::npos; at = trivia.find('/', at)) {
    const std::size_t size = std::max<std::size_t>(comment_size(trivia.substr(at)), 1);
    comments.push_back(comment_at(trivia, at, size));
    at += size;
  }
  return comments;
}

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

std::string_view header_text(const Tree& file) {
  const std::size_t start = file.source().starts_with(utf8_mark) ? utf8_mark.size() : 0;
  return file.source(start, file.span(file.root()).begin);
}

std::string_view footer_text(const Tree& file) {
  return file.source().substr(file.span(file.root()).end);
}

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

// The line end and the indentation to use when writing comments.
struct Margins {
  std::string_view line_end;
  std::string_view indentation;

  // Returns `count` line ends, followed by the indentation.
  [[nodiscard]] std::string new_lines(std::size_t count) const;
  // The space to write after a comment: a blank, or the line ends that the comment had or needs.
  [[nodiscard]] std::string space_after(const Comment& comment) const;
};

std::string Margins::new_lines(std::size_t count) const {
  std::string text;
  for (std::size_t i = 0; i < count; ++i) text += line_end;
  return text.append(indentation);
}

std::string Margins::space_after(const Comment& comment) const {
  const auto breaks =
      std::max<std::size_t>(line_breaks(comment.after), comment.ends_line() ? 1 : 0);
  return breaks == 0 ? " " : new_lines(breaks);
}

// Joins the comments with white space between them, and none before the first or after the last.
std::string write_comments(const Comments& comments, const Margins& margins) {
  std::string text;
  for (const Comment& comment : comments) {
    for (const char c : comment.text) {
      text += c == '\n' ? margins.line_end : std::string_view(&c, 1);
    }
    if (&comment != &comments.back()) text += margins.space_after(comment);
  }
  return text;
}

class CommentWriter {
 public:
  CommentWriter(const Tree& file, const FileComments& wanted)
      : file_(file), wanted_(wanted), styles_(file) {}

  std::string run() && {
    const Margins margins{styles_.line_end(), ""};
    if (wanted_.header != comments_in(header_text(file_))) {
      replace(header_text(file_), written_above(wanted_.header, margins, margins));
    }
    container(file_.root());
    if (const auto& wanted = wanted_.footer; wanted != comments_in(footer_text(file_))) {
      const std::size_t breaks = wanted.empty() ? 0 : line_breaks(wanted.front().before);
      replace(footer_text(file_),
              concat(margins.new_lines(breaks), breaks == 0 && !wanted.empty() ? " " : "",
                     write_comments(wanted, margins), trailing_space(footer_text(file_))));
    }
    replace(file_.source().substr(file_.source().size()), "");
    return std::move(out_);
  }

 private:
  // Copies the file to the output up to `part`, and writes `text` in place of `part`. Calls
  // must come in the order of the file.
  void replace(std::string_view part, std::string_view text) {
    const auto start = static_cast<std::size_t>(part.data() - file_.source().data());
    out_.append(file_.source(copied_, start)).append(text);
    check_size(out_.size());
    copied_ = start + part.size();
  }

  // Returns the indentation of the line that holds this offset. The offset must not decrease from
  // one call to the next.
  std::string_view margin_at(std::size_t offset) {
    const auto source = file_.source();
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

  void container(const Node& value) {
    if (!value.is_container()) return;
    const auto present = item_comments(file_, value);
    const auto wanted = wanted_.items_of(value);
    const auto outer = margin_at(file_.span(value).begin);
    for (std::size_t i = 0; i < present.size(); ++i) {
      const std::size_t earlier = i == 0 ? value.size : i - 1;
      const Node* node = present[i].node;
      rewrite_gap(gap_between(file_, value, present[earlier].node, node), outer,
                  wanted[earlier].beside != present[earlier].beside ? &wanted[earlier] : nullptr,
                  wanted[i].above != present[i].above ? &wanted[i] : nullptr, node);
      if (node == nullptr) break;
      if (wanted[i].after_key != present[i].after_key) {
        const auto indentation = concat(outer, styles_.step(), styles_.step());
        const Margins margins{styles_.line_end(), indentation};
        replace(colon_text(file_, *node), (node->key().empty() ? "" : ": ") +
                                              written_above(wanted[i].after_key, margins, margins));
      }
      container(*node);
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

  const Tree& file_;
  const FileComments& wanted_;
  StyleDetector styles_;
  std::string out_;
  std::size_t copied_ = 0;
  std::size_t scanned_ = 0;
  std::size_t line_start_ = 0;
};

}  // namespace

FileComments read_json_comments(const Tree& file) {
  FileComments found{comments_in(header_text(file)), comments_in(footer_text(file))};
  for (const Node& node : file.nodes()) {
    if (node.is_container()) found.set_items(node, item_comments(file, node));
  }
  return found;
}

std::string write_json_comments(const Tree& file, const FileComments& wanted) {
  return CommentWriter(file, wanted).run();
}

}  // namespace tandem::detail::text
