#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "documentstore/formats/tree/node.hpp"

// A YAML file as it is written: its scalars, aliases and collections, each with its style and its
// place in the text. A Tree has the file's values, in which aliases are expanded and styles are
// gone, so the code that changes the text walks the two side by side.
namespace tandem::detail::text::yaml {

enum class Form : std::uint8_t {
  plain,
  single_quoted,
  double_quoted,
  literal,
  folded,
  alias,
  block_mapping,
  block_sequence,
  flow_mapping,
  flow_sequence,
};

enum class Tag : std::uint8_t {
  none,
  text,
  binary,
  integer,
  real,
  boolean,
  null,
  merge,
  collection
};

/// One node of the YAML text. A mapping's children are its keys and values in turn.
struct Element {
  /// The anchor and the tag, which YAML calls properties, lie from `begin` to `properties_end`.
  std::uint32_t begin = 0;
  std::uint32_t properties_end = 0;
  /// The offset past the last character of the value, without any comment after it.
  std::uint32_t end = 0;
  /// The index of the element after this one's descendants.
  Index next = 0;
  /// For an alias, the element that it stands for. For a scalar, where Document keeps its text.
  std::uint32_t link = 0;
  std::uint32_t text_size = 0;
  Form form = Form::plain;
  Tag tag = Tag::none;
  bool has_anchor = false;
  bool has_alias = false;

  [[nodiscard]] bool has_properties() const { return properties_end != begin; }
  [[nodiscard]] bool is_scalar() const { return form < Form::alias; }
  [[nodiscard]] bool is_block_scalar() const {
    return form == Form::literal || form == Form::folded;
  }
  /// Whether nothing is written for the value, as after `key:`.
  [[nodiscard]] bool is_omitted() const { return form == Form::plain && text_size == 0; }
  [[nodiscard]] bool is_mapping() const {
    return form == Form::block_mapping || form == Form::flow_mapping;
  }
  [[nodiscard]] bool is_block_collection() const {
    return form == Form::block_mapping || form == Form::block_sequence;
  }
  [[nodiscard]] bool is_flow_collection() const { return form >= Form::flow_mapping; }
};

/// One `key: value` of a mapping, or one element of a sequence.
struct Entry {
  /// no_index in a sequence.
  Index key = no_index;
  Index value = no_index;
  /// Where the entry's text starts: at its key, its `?` or its dash.
  std::size_t start = 0;
  /// The offset past the colon or the dash. Where there is neither, the end of the key or `start`.
  std::size_t indicator_end = 0;
  bool lacks_colon = false;
};

/// What the header of a literal or folded block says.
struct BlockHeader {
  /// The offset past the `|` or `>` and its indicators.
  std::size_t end = 0;
  /// The column of the block's text.
  std::size_t indent = 0;
  bool states_indent = false;
  /// `-`, `+`, or 0 for neither.
  char chomping = 0;
};

/// Elements are numbered in the order of the text, and the root is 0.
class Document {
 public:
  /// `source` is UTF-8 with no byte-order mark, and must outlive the document. Throws Malformed for
  /// bad syntax, for YAML that no document can hold, and as soon as the text would be past a limit
  /// once its aliases are expanded.
  explicit Document(std::string_view source);

  [[nodiscard]] std::string_view source() const { return source_; }
  [[nodiscard]] std::string_view source(std::size_t from, std::size_t to) const {
    return source_.substr(from, to - from);
  }
  [[nodiscard]] Index size() const { return static_cast<Index>(elements_.size()); }
  [[nodiscard]] const Element& operator[](Index index) const { return elements_[index]; }
  /// The element that an alias stands for. Any other element stands for itself.
  [[nodiscard]] Index resolve(Index index) const {
    return elements_[index].form == Form::alias ? elements_[index].link : index;
  }
  /// The text of a scalar, or of an alias of one, with its quotes and escapes undone.
  [[nodiscard]] std::string_view text(Index index) const {
    const Element& scalar = elements_[resolve(index)];
    return std::string_view(texts_).substr(scalar.link, scalar.text_size);
  }
  [[nodiscard]] std::string_view anchor(Index index) const { return anchors_.at(index); }
  /// Whether this key is the `<<` that merges other mappings into its own.
  [[nodiscard]] bool is_merge_key(Index key) const;
  /// Where an element starts, after its properties.
  [[nodiscard]] std::size_t content(Index index) const;
  /// False for the mapping in `[key: value]`, which has no brackets of its own.
  [[nodiscard]] bool has_brackets(Index collection) const;
  [[nodiscard]] std::vector<Entry> entries(Index collection) const;
  /// `column` is that of the block collection that holds the scalar.
  [[nodiscard]] BlockHeader header(Index scalar, std::size_t column) const;
  /// The start of the comments that belong to the root's first entry, or of that entry's line.
  /// Comments that open the file are about all of it, unless a blank line parts them from others.
  [[nodiscard]] std::size_t preamble_end() const;

  [[noreturn]] void fail(std::size_t offset, std::string_view cause) const;

 private:
  class Builder;

  std::string_view source_;
  std::deque<Element> elements_;
  std::string texts_;
  std::unordered_map<Index, std::string> anchors_;
};

[[nodiscard]] inline std::string_view without_mark(std::string_view utf8) {
  return utf8.substr(utf8.starts_with(utf8_mark) ? utf8_mark.size() : 0);
}

}  // namespace tandem::detail::text::yaml
