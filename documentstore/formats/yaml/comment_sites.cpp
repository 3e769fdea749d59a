#include "documentstore/formats/yaml/comment_sites.hpp"

#include <utility>

#include "documentstore/formats/yaml/lines.hpp"

namespace tandem::detail::text::yaml {
namespace {

using Place = Slot::Place;

class SiteFinder {
 public:
  explicit SiteFinder(const Document& document) : document_(document), source_(document.source()) {}

  std::vector<Site> run(const Node& root) && {
    const bool is_block = document_[0].is_block_collection();
    gap(is_block ? document_.preamble_end() : document_.content(0), {}, 0);
    if (document_[0].is_scalar()) {
      at_ = next_line(source_, document_[0].end);
    } else {
      collection(0, &root, {}, 0);
    }
    if (is_block) closings_.pop_back();
    gap(source_.size(), {.place = Place::footer}, 0);
    return std::move(sites_);
  }

 private:
  // A block collection that has just ended. It owns the comments after it that are indented as far
  // as it is, and further than what holds it.
  struct Closing {
    Slot slot;
    std::size_t column;
  };

  void whole_lines(const Slot& slot, std::size_t to, std::size_t column) {
    sites_.push_back({slot, at_, to, column, std::exchange(block_, {})});
    at_ = to;
  }

  // Adds the site at the end of the line that `at_` is on, after any punctuation there.
  void rest_of_line(const Slot& slot) {
    const auto text = Line(source_, at_).text;
    const auto before_comment = text.substr(0, text.find('#'));
    sites_.push_back({slot, at_ + before_comment.size() - trailing_space(before_comment).size(),
                      at_ + text.size()});
    at_ = next_line(source_, at_);
  }

  // Adds the sites from `at_` up to the next token, which is at `to`. Whole lines go to `slot`.
  void gap(std::size_t to, const Slot& slot, std::size_t column) {
    const bool at_line_start = at_ == 0 || is_line_end(source_[at_ - 1]);
    if (at_line_start || has_line_end(document_.source(at_, to))) {
      if (!at_line_start) rest_of_line(tail_);
      for (const Closing& closing : closings_)
        whole_lines(closing.slot, skip_indented_comments(source_, at_, closing.column),
                    closing.column);
      for (const std::size_t last = line_start(source_, to);; rest_of_line(slot)) {
        whole_lines(slot, std::min(line_start(source_, skip_trivia(source_, at_)), last), column);
        if (at_ == last) break;
      }
    }
    closings_.clear();
    at_ = to;
  }

  // `node` is null inside a `<<`, whose comments all go to `stand_in`. `outer` is the column of the
  // nearest block collection around this one.
  void collection(Index index, const Node* node, const Slot& stand_in, std::size_t outer) {
    const Element& element = document_[index];
    const bool is_block = element.is_block_collection();
    const std::size_t column = is_block ? column_of(source_, document_.content(index)) : outer;
    const auto slot = [&](Index item, Place place) {
      return node == nullptr ? stand_in : Slot{node, item, place};
    };
    const Nodes items = node != nullptr ? children(*node) : Nodes();
    const auto count = static_cast<Index>(items.size());
    const auto entries = document_.entries(index);
    if (document_.has_brackets(index)) ++at_;
    if (is_block || document_.has_brackets(index)) tail_ = slot(count, Place::beside);
    Index item = 0;
    for (const Entry& entry : entries) {
      const bool is_merge = entry.key != no_index && document_.is_merge_key(entry.key);
      const std::size_t indent = is_block ? column : indent_before(entry.start);
      gap(entry.start, slot(item, Place::above), indent);
      at_ = entry.key != no_index ? document_[entry.key].end : entry.indicator_end;
      if (is_merge || node == nullptr) {
        const Slot all = slot(item, Place::above);
        value(entry.value, nullptr, all, all, column);
        if (node != nullptr) item += count + 1 - static_cast<Index>(entries.size());
      } else {
        value(entry.value, items[item], slot(item, Place::after_key), slot(item, Place::beside),
              column);
        ++item;
      }
    }
    if (is_block) {
      closings_.push_back({slot(count, Place::above), std::max(column, outer + 1)});
    } else if (document_.has_brackets(index)) {
      gap(element.end - 1, slot(count, Place::above), outer + 2);
      ++at_;
    }
  }

  // The indentation of an entry of a flow collection, if it starts its line.
  [[nodiscard]] std::size_t indent_before(std::size_t start) const {
    return has_line_end(document_.source(at_, start)) ? column_of(source_, start) : 0;
  }

  void value(Index index, const Node* node, const Slot& after_key, const Slot& beside,
             std::size_t column) {
    const Element& element = document_[index];
    if (element.is_block_collection()) return collection(index, node, beside, column);
    tail_ = after_key;
    gap(document_.content(index), after_key, column + 2);
    if (element.is_flow_collection()) collection(index, node, beside, column);
    tail_ = beside;
    if (!element.is_block_scalar()) {
      at_ = element.end;
      return;
    }
    block_ = document_.header(index, column);
    at_ = block_->end;
    rest_of_line(beside);
    at_ = next_line(source_, element.end);
  }

  const Document& document_;
  std::string_view source_;
  std::vector<Site> sites_;
  // The end of the last token, and the slot of a comment that follows it on its line.
  std::size_t at_ = 0;
  Slot tail_;
  std::vector<Closing> closings_;
  std::optional<BlockHeader> block_;
};

}  // namespace

std::vector<Site> comment_sites(const Document& document, const Node& root) {
  return SiteFinder(document).run(root);
}

}  // namespace tandem::detail::text::yaml
