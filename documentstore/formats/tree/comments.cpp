#include "documentstore/formats/tree/comments.hpp"

#include <algorithm>
#include <utility>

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
  const bool one_comment = text.starts_with("/*") && text.find("*/", 2) == text.size() - 2;
  return one_comment ? Comment{std::move(text), ours.before, ours.after} : ours;
}

void translate_comments(Comments& comments, std::string_view marker) {
  Comments translated;
  for (Comment& comment : comments) {
    const std::string_view text = comment.text;
    if (comment.ends_line()) {
      comment.text = concat(marker, text.substr(text.starts_with('#') ? 1 : 2));
      translated.push_back(std::move(comment));
      continue;
    }
    const std::size_t first = translated.size();
    for (auto line : split(text.substr(2, text.size() - 4), '\n')) {
      line.remove_prefix(std::min(line.find_first_not_of(" \t*"), line.size()));
      line.remove_suffix(trailing_space(line).size());
      if (!line.empty()) translated.push_back({concat(marker, ' ', line), "\n", "\n"});
    }
    if (translated.size() == first) continue;
    translated[first].before = comment.before;
    translated.back().after = comment.after;
  }
  comments = std::move(translated);
}

}  // namespace

std::vector<ItemComments> FileComments::items_of(const Node& container) const {
  if (const auto found = containers.find(&container); found != containers.end())
    return found->second;
  std::vector<ItemComments> items;
  items.reserve(container.size + 1);
  for (const Node& child : container) items.push_back({&child});
  items.emplace_back();
  return items;
}

void FileComments::set_items(const Node& container, std::vector<ItemComments> items) {
  const auto is_bare = [](const ItemComments& item) { return item == ItemComments{item.node}; };
  if (!std::ranges::all_of(items, is_bare)) containers[&container] = std::move(items);
}

void FileComments::translate(std::string_view marker) {
  translate_comments(header, marker);
  translate_comments(footer, marker);
  for (auto& [container, items] : containers) {
    for (ItemComments& item : items) {
      for (Comments* place : {&item.above, &item.after_key, &item.beside})
        translate_comments(*place, marker);
    }
  }
}

Comment comment_at(std::string_view text, std::size_t offset, std::size_t size) {
  return {with_plain_line_ends(text.substr(offset, size)), trailing_space(text.substr(0, offset)),
          leading_space(text.substr(offset + size))};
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

std::size_t line_breaks(std::string_view space) {
  const auto count = std::max(std::ranges::count(space, '\n'), std::ranges::count(space, '\r'));
  return std::min<std::size_t>(static_cast<std::size_t>(count), 2);
}

}  // namespace tandem::detail::text
