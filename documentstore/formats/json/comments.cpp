#include "documentstore/formats/json/comments.hpp"

#include <algorithm>
#include <utility>

#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/json/trivia.hpp"
#include "documentstore/formats/tree/combine_arrays.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

std::string with_plain_line_ends(std::string_view comment) {
  comment.remove_suffix(trailing_space(comment).size());
  std::string text;
  for (std::size_t at = 0; at < comment.size(); ++at) {
    if (!comment.substr(at).starts_with("\r\n")) text += comment[at] == '\r' ? '\n' : comment[at];
  }
  return text;
}

// Presents a list of comments, or the lines of one comment, as an array of JSON strings, so that
// combine_arrays() can merge them.
class CommentArray {
 public:
  explicit CommentArray(const Comments& comments)
      : comments_(comments), json_(comments.size()), nodes_(comments.size()) {
    for (std::size_t i = 0; i < comments.size(); ++i) {
      append_json_string(json_[i], comments[i].text);
      nodes_[i] = leaf_node(json_[i]);
      elements_.push_back(&nodes_[i]);
    }
  }

  [[nodiscard]] const Nodes& elements() const { return elements_; }
  [[nodiscard]] const Comment& at(const Node* node) const {
    return comments_[static_cast<std::size_t>(node - nodes_.data())];
  }

 private:
  const Comments& comments_;
  std::vector<std::string> json_;
  std::vector<Node> nodes_;
  Nodes elements_;
};

Comment combine_lines(const Comment& base, const Comment& ours, const Comment& theirs) {
  if (ours.text.find('\n') == std::string::npos) return ours;
  const auto lines = [](const Comment& comment) {
    Comments all;
    for (const auto line : split(comment.text, '\n')) all.push_back({std::string(line)});
    return all;
  };
  std::vector<std::string> merged;
  for (auto& line : combine_comments(lines(base), lines(ours), lines(theirs))) {
    merged.push_back(std::move(line.text));
  }
  auto text = join(merged, "\n");
  const bool one_comment = !text.empty() && comment_size(text) == text.size();
  return one_comment ? Comment{std::move(text), ours.before, ours.after} : ours;
}

}  // namespace

Comments comments_in(std::string_view trivia) {
  Comments comments;
  for (auto at = trivia.find('/'); at != std::string_view::npos; at = trivia.find('/', at)) {
    const std::size_t size = std::max<std::size_t>(comment_size(trivia.substr(at)), 1);
    comments.push_back({with_plain_line_ends(trivia.substr(at, size)),
                        trailing_space(trivia.substr(0, at)),
                        leading_space(trivia.substr(at + size))});
    at += size;
  }
  return comments;
}

Comments combine_comments(const Comments& base, const Comments& ours, const Comments& theirs) {
  if (theirs == base || theirs == ours) return ours;
  if (ours == base) return theirs;
  const CommentArray in_base(base);
  const CommentArray in_ours(ours);
  const CommentArray in_theirs(theirs);
  const auto elements =
      combine_arrays(in_base.elements(), in_ours.elements(), in_theirs.elements());
  if (!elements) return ours;
  Comments merged;
  for (const auto& [was, our, their] : *elements) {
    if (our == nullptr || (equal(was, our) && !equal(was, their))) {
      // A comment that one side rewrote is kept, even if the other removed it.
      if (their != nullptr && !equal(was, their)) merged.push_back(in_theirs.at(their));
    } else if (was == nullptr || their == nullptr || equal(was, their)) {
      merged.push_back(in_ours.at(our));
    } else {
      merged.push_back(combine_lines(in_base.at(was), in_ours.at(our), in_theirs.at(their)));
    }
  }
  return merged;
}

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

std::size_t line_breaks(std::string_view space) {
  const auto count = std::max(std::ranges::count(space, '\n'), std::ranges::count(space, '\r'));
  return std::min<std::size_t>(static_cast<std::size_t>(count), 2);
}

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

}  // namespace tandem::detail::text
