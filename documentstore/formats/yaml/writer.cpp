#include "documentstore/formats/yaml/writer.hpp"

#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/yaml/lines.hpp"
#include "documentstore/formats/yaml/syntax.hpp"

namespace tandem::detail::text::yaml {
namespace {

// YAML lets a reader stop looking for a key's colon after 1,024 characters, unless the key is
// announced with `?`.
constexpr std::size_t longest_plain_key = 1000;

}  // namespace

Indentation Indentation::of(const Document& document) {
  const auto source = document.source();
  std::optional<std::size_t> step;
  std::optional<std::size_t> list_step;
  std::optional<std::size_t> dash;
  for (Index outer = 0; outer < document.size() && !(step && list_step && dash); ++outer) {
    if (!document[outer].is_block_collection()) continue;
    const std::size_t column = column_of(source, document.content(outer));
    for (const Entry& entry : document.entries(outer)) {
      const Element& value = document[entry.value];
      if (!value.is_block_collection()) continue;
      const std::size_t content = document.content(entry.value);
      const bool on_next_line = has_line_end(document.source(entry.indicator_end, content));
      if (on_next_line != (entry.key != no_index)) continue;
      auto& measure = !on_next_line ? dash : value.is_mapping() ? step : list_step;
      if (!measure) measure = column_of(source, content) - column;
    }
  }
  if (!step && list_step.value_or(0) != 0) step = list_step;
  return {first_line_end(source), step.value_or(2), list_step.value_or(step.value_or(2)),
          dash.value_or(2)};
}

void Writer::put(std::string_view text) {
  if (text.empty()) return;
  check_size(out_.size() + text.size());
  out_ += text;
  open_block_.reset();
}

void Writer::trivia(std::string_view lines) {
  while (open_block_ && !lines.empty()) {
    const BlockHeader block = *open_block_;
    const Line line(lines, 0);
    const auto whole = lines.substr(0, line.next);
    const bool has_tab = line.indent < line.text.size() && line.text[line.indent] == '\t';
    if (line.is_comment()) {
      if (line.indent < block.indent && !has_tab) break;
      indent(block.indent - std::min(block.indent, style_.step));
      put(whole.substr(line.text.size() - line.content.size()));
    } else if (block.chomping != '+') {
      put(line.text.size() > block.indent ? whole.substr(line.text.size()) : whole);
      open_block_ = block;
    }
    lines.remove_prefix(line.next);
  }
  put(lines);
}

void Writer::scalar(const ScalarText& text, std::string_view rest_of_line) {
  put(text.head);
  if (rest_of_line.starts_with('#')) put(" ");
  put(rest_of_line);
  end_line();
  for (const auto& line : text.lines) {
    put(line);
    end_line();
  }
  if (!text.lines.empty()) follows_block(text.block);
}

void Writer::entry(const Node& value, std::size_t column) {
  const bool is_element = value.key().empty();
  if (is_element) {
    put("-");
  } else if (const auto key = inline_text(unquote(value.key()), Context::block);
             key.size() <= longest_plain_key) {
    put(key + ':');
  } else {
    put("? " + key);
    end_line();
    indent(column);
    put(":");
  }
  if (value.size == 0) {
    put(" ");
    scalar(new_scalar(value, Context::block, column, is_element ? style_.dash : style_.step), {});
  } else if (is_element) {
    indent(style_.dash - 1);
    entries(value, column + style_.dash);
  } else {
    collection(value, column, {});
  }
}

void Writer::collection(const Node& value, std::size_t column, std::string_view rest_of_line) {
  scalar({}, rest_of_line);
  const bool list_under_key = value.is_array() && !value.key().empty();
  column += list_under_key ? style_.list_step : style_.step;
  indent(column);
  entries(value, column);
}

void Writer::entries(const Node& value, std::size_t column) {
  for (const Node& child : value) {
    if (&child != &*value.begin()) indent(column);
    entry(child, column);
  }
}

void Writer::flow_value(const Node& value) {
  if (value.size == 0) return put(inline_value(value, Context::flow));
  put(value.is_array() ? "[" : "{");
  for (const Node& child : value) {
    if (&child != &*value.begin()) put(", ");
    flow_entry(child);
  }
  put(value.is_array() ? "]" : "}");
}

void Writer::flow_entry(const Node& value) {
  if (!value.key().empty()) {
    const auto key = inline_text(unquote(value.key()), Context::flow);
    put((key.size() <= longest_plain_key ? "" : "? ") + key + ": ");
  }
  flow_value(value);
}

std::string new_file(std::string_view json) {
  const Tree tree(json, parse_json);
  Writer out({});
  if (tree.root().size == 0) {
    out.scalar({inline_value(tree.root(), Context::block)}, {});
  } else {
    out.entries(tree.root(), 0);
  }
  return std::move(out).finish();
}

}  // namespace tandem::detail::text::yaml
