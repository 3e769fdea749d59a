#include "documentstore/formats/json/writer.hpp"

#include "documentstore/formats/encoding.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

// The child of `model` that plays the same part as `item`. Only a style hangs on it, so the search
// is short.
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

void Writer::copy(const Node& value) {
  const Span span = file_.span(value);
  put(file_.source(span.begin, span.end));
}

void Writer::compose(const Node& value, const Node* model, const Style& around) {
  const auto json = value.json();
  if (value.size == 0) {
    put(json);
    return;
  }
  Style style = around;
  if (value.is_array()) style.padding = "";
  if (model != nullptr) style = habits_.of(*model, style);
  const auto outer = style.multi_line ? new_line(margin()) : std::string(style.padding);
  const auto inner = style.multi_line ? concat(outer, habits_.step()) : outer;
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
  return std::string(habits_.line_end()).append(out_, margin.start, margin.end - margin.start);
}

}  // namespace tandem::detail::text
