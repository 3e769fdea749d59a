#include "documentstore/formats/json/writer.hpp"

#include <algorithm>

#include "documentstore/formats/json/parser.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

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

}  // namespace

void Writer::put(std::string_view text) {
  check_size(out_.size() + text.size());
  out_ += text;
}

void Writer::compose(const Node& value, const Node* model, const Style& around) {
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

void Writer::compose_item(const Node& item, const Node* model, const Style& around) {
  if (!item.key().empty()) {
    put(item.key().substr(0, item.key().size() - 1));
    put(around.colon);
  }
  compose(item, model, around);
}

Writer::Margin Writer::margin() {
  for (; scanned_ < out_.size(); ++scanned_) {
    if (is_line_end(out_[scanned_])) {
      margin_ = {scanned_ + 1, scanned_ + 1};
    } else if (margin_.end == scanned_ && is_blank(out_[scanned_])) {
      ++margin_.end;
    }
  }
  return margin_;
}

std::string Writer::new_line(Margin margin) {
  return std::string(styles_.line_end()).append(out_, margin.start, margin.end - margin.start);
}

std::string indent_json(std::string_view json) {
  check_size(json.size());
  // The output buffer is filled with spaces in advance, so indenting only moves the write position.
  std::string out(2 * json.size(), ' ');
  std::size_t size = 0;
  std::size_t margin = 0;
  const auto put = [&](std::string_view text) {
    if (size + text.size() > out.size()) {
      check_size(size + text.size());
      out.resize(2 * (size + text.size()), ' ');
    }
    std::ranges::copy(text, out.data() + size);
    size += text.size();
  };
  const auto new_line = [&] {
    put("\n");
    size += margin;
  };
  while (!json.empty()) {
    const char c = json[0];
    if (c == '"') {
      const std::size_t length = string_size(json);
      put(json.substr(0, length));
      json.remove_prefix(length);
      continue;
    }
    json.remove_prefix(1);
    const bool opens = c == '{' || c == '[';
    if (opens && (json.starts_with('}') || json.starts_with(']'))) {
      put(c == '{' ? "{}" : "[]");
      json.remove_prefix(1);
      continue;
    }
    if (c == '}' || c == ']') {
      margin -= std::min<std::size_t>(margin, 2);
      new_line();
    }
    put({&c, 1});
    if (c == ':') ++size;
    if (opens) margin += 2;
    if (opens || c == ',') new_line();
  }
  put("\n");
  check_size(size);
  out.resize(size);
  return out;
}

}  // namespace tandem::detail::text
