#include "documentstore/formats/yaml/document.hpp"

#include "documentstore/formats/yaml/lines.hpp"

namespace tandem::detail::text::yaml {

bool Document::is_merge_key(Index key) const {
  const Element& element = elements_[key];
  return element.tag == Tag::merge ||
         (element.form == Form::plain && element.tag == Tag::none && text(key) == "<<");
}

std::size_t Document::content(Index index) const {
  const Element& element = elements_[index];
  if (element.is_omitted()) return element.end;
  return element.has_properties() ? skip_trivia(source_, element.properties_end) : element.begin;
}

bool Document::has_brackets(Index collection) const {
  const Element& element = elements_[collection];
  return element.form == Form::flow_sequence ||
         (element.form == Form::flow_mapping && source_[content(collection)] == '{');
}

std::vector<Entry> Document::entries(Index collection) const {
  const Element& outer = elements_[collection];
  std::vector<Entry> found;
  std::size_t at = content(collection) + (has_brackets(collection) ? 1 : 0);
  for (Index child = collection + 1; child < outer.next; child = elements_[child].next) {
    Entry entry{.start = skip_trivia(source_, at)};
    if (outer.is_flow_collection() && !found.empty())
      entry.start = skip_trivia(source_, entry.start + 1);
    entry.indicator_end = entry.start + (outer.form == Form::block_sequence ? 1 : 0);
    if (outer.is_mapping()) {
      entry.key = child++;
      const std::size_t key_end = elements_[entry.key].end;
      entry.lacks_colon = elements_[child].end == key_end;
      entry.indicator_end = entry.lacks_colon ? key_end : skip_trivia(source_, key_end) + 1;
    }
    entry.value = child;
    at = elements_[child].end;
    found.push_back(entry);
  }
  return found;
}

BlockHeader Document::header(Index scalar, std::size_t column) const {
  BlockHeader header{.end = content(scalar) + 1, .indent = column + 1};
  for (; header.end < source_.size(); ++header.end) {
    const char c = source_[header.end];
    if (is_digit(c)) {
      header.indent = column + static_cast<std::size_t>(c - '0');
      header.states_indent = true;
    } else if (c == '+' || c == '-') {
      header.chomping = c;
    } else {
      break;
    }
  }
  // Otherwise the block is as deep as its first line of text, or as a longer empty line before it.
  for (auto at = next_line(source_, header.end); !header.states_indent && at < source_.size();) {
    const Line line(source_, at);
    header.indent = std::max(header.indent, line.indent);
    if (line.indent != line.text.size()) break;
    at = line.next;
  }
  return header;
}

std::size_t Document::preamble_end() const {
  const std::size_t own = line_start(source_, content(0));
  const std::size_t comments = start_of_comments_above(source_, own, 0);
  const auto before = source(0, comments);
  const bool parted =
      before.find('#') != std::string_view::npos &&
      Line(source_, line_start(source_, previous_line_end(source_, comments))).is_blank();
  return parted ? comments : own;
}

void Document::fail(std::size_t offset, std::string_view cause) const {
  throw Malformed(position_at(source_, offset), std::string(cause));
}

}  // namespace tandem::detail::text::yaml
