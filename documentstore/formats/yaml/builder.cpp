#include <array>
#include <map>

#include "documentstore/formats/yaml/document.hpp"
#include "documentstore/formats/yaml/events.hpp"
#include "documentstore/formats/yaml/lines.hpp"
#include "support/strings.hpp"

// Makes a Document from libyaml's events. libyaml's positions are corrected here, so that an
// element ends where its text does, and not after the comments or blank lines that follow it.
namespace tandem::detail::text::yaml {
namespace {

std::string_view view_of(const yaml_char_t* text) {
  return text == nullptr ? "" : reinterpret_cast<const char*>(text);
}

Form form_of(yaml_scalar_style_t style) {
  switch (style) {
    case YAML_SINGLE_QUOTED_SCALAR_STYLE:
      return Form::single_quoted;
    case YAML_DOUBLE_QUOTED_SCALAR_STYLE:
      return Form::double_quoted;
    case YAML_LITERAL_SCALAR_STYLE:
      return Form::literal;
    case YAML_FOLDED_SCALAR_STYLE:
      return Form::folded;
    default:
      return Form::plain;
  }
}

constexpr std::string_view standard_tags = "tag:yaml.org,2002:";
constexpr std::array<std::pair<std::string_view, Tag>, 8> scalar_tags{{{"str", Tag::text},
                                                                       {"timestamp", Tag::text},
                                                                       {"binary", Tag::binary},
                                                                       {"int", Tag::integer},
                                                                       {"float", Tag::real},
                                                                       {"bool", Tag::boolean},
                                                                       {"null", Tag::null},
                                                                       {"merge", Tag::merge}}};

}  // namespace

class Document::Builder {
 public:
  explicit Builder(Document& document)
      : document_(document), source_(document.source_), events_(source_) {}

  void run() {
    std::size_t document_start = 0;
    for (;;) {
      const yaml_event_t& event = events_.next();
      if (event.type == YAML_STREAM_END_EVENT) break;
      if (event.type == YAML_DOCUMENT_START_EVENT)
        document_start = events_.offset(event.start_mark);
      if (event.type == YAML_SEQUENCE_END_EVENT || event.type == YAML_MAPPING_END_EVENT) {
        close(event);
      } else if (event.type >= YAML_ALIAS_EVENT && !is_empty_document(event)) {
        if (open_.empty() && document_.size() != 0) {
          document_.fail(document_start,
                         "a second document starts here; give each document a file of its own");
        }
        add(event);
      }
    }
    if (document_.size() == 0) document_.fail(0, empty_cause);
  }

 private:
  struct OpenCollection {
    Index index;
    // The value of `weight_` when the collection began.
    std::size_t weight;
    // Known for a block collection only.
    std::size_t column;
    std::size_t children = 0;
  };
  struct Anchor {
    Index index;
    // Zero until the element is complete.
    std::size_t weight = 0;
  };

  [[nodiscard]] Element& at(Index index) { return document_.elements_[index]; }

  // Tools often leave a `---` with nothing after it, which loses nothing if it is passed over.
  [[nodiscard]] bool is_empty_document(const yaml_event_t& event) const {
    return open_.empty() && event.type == YAML_SCALAR_EVENT &&
           event.start_mark.index == event.end_mark.index;
  }

  [[nodiscard]] bool expects_key() {
    return !open_.empty() && at(open_.back().index).is_mapping() && open_.back().children % 2 == 0;
  }

  void add(const yaml_event_t& event) {
    const Index index = document_.size();
    Element& element = document_.elements_.emplace_back();
    element.begin = element.properties_end =
        static_cast<std::uint32_t>(events_.offset(event.start_mark));
    element.end = static_cast<std::uint32_t>(events_.offset(event.end_mark));
    if (event.type == YAML_SCALAR_EVENT) {
      scalar(index, event);
    } else if (event.type == YAML_ALIAS_EVENT) {
      alias(index, view_of(event.data.alias.anchor));
    } else if (event.type == YAML_MAPPING_START_EVENT) {
      const auto& start = event.data.mapping_start;
      element.form =
          start.style == YAML_FLOW_MAPPING_STYLE ? Form::flow_mapping : Form::block_mapping;
      open(index, view_of(start.anchor), view_of(start.tag));
    } else {
      const auto& start = event.data.sequence_start;
      element.form =
          start.style == YAML_FLOW_SEQUENCE_STYLE ? Form::flow_sequence : Form::block_sequence;
      open(index, view_of(start.anchor), view_of(start.tag));
    }
  }

  void scalar(Index index, const yaml_event_t& event) {
    const auto& given = event.data.scalar;
    const std::string_view text(reinterpret_cast<const char*>(given.value), given.length);
    Element& element = at(index);
    element.form = form_of(given.style);
    element.link = static_cast<std::uint32_t>(document_.texts_.size());
    element.text_size = static_cast<std::uint32_t>(text.size());
    document_.texts_ += text;
    if (element.form == Form::double_quoted && text.find('\0') != std::string_view::npos)
      document_.fail(element.begin, nul_cause);
    read_properties(index, view_of(given.anchor), view_of(given.tag));
    if (element.is_block_scalar()) end_block_scalar(index);
    if (element.is_omitted() && !element.has_properties() && !expects_key() &&
        at(open_.back().index).is_mapping()) {
      // An omitted value lies just past its colon or, if there is none, at the end of its key.
      const std::size_t key_end = at(index - 1).end;
      const std::size_t colon = skip_trivia(source_, key_end);
      element.begin = element.properties_end = element.end =
          static_cast<std::uint32_t>(colon < element.end ? colon + 1 : key_end);
    }
    const std::size_t before = weight_;
    weigh(element, text.size() + 1);
    complete(index, before);
  }

  void end_block_scalar(Index index) {
    const auto header = document_.header(index, open_.empty() ? 0 : open_.back().column);
    const std::size_t least = line_end(source_, header.end);
    std::size_t end = at(index).end;
    // libyaml's end is the start of the first line that is no part of the block.
    if (end > least && is_line_end(source_[end - 1])) end = previous_line_end(source_, end);
    while (header.chomping != '+' && end > least) {
      const std::size_t start = line_start(source_, end);
      if (end - start > header.indent) break;
      end = previous_line_end(source_, start);
    }
    at(index).end = static_cast<std::uint32_t>(std::max(end, least));
  }

  void alias(Index index, std::string_view name) {
    Element& element = at(index);
    const auto found = anchors_.find(name);
    if (found == anchors_.end()) {
      document_.fail(element.begin, concat("no anchor ", quote(name),
                                           " comes before this alias; add one in the same ",
                                           "document, or put text that starts with * in quotes"));
    }
    if (found->second.weight == 0) {
      document_.fail(element.begin, concat("the alias is inside its own anchor ", quote(name),
                                           ", so it would never end; remove it"));
    }
    element.form = Form::alias;
    element.link = found->second.index;
    at(element.link).has_alias = true;
    weigh(element, found->second.weight);
    complete(index, weight_);
  }

  void open(Index index, std::string_view anchor, std::string_view tag) {
    // The parser checks the exact depth, to which a `<<` adds nothing. This check stops libyaml,
    // which takes quadratic time for deep nesting.
    if (open_.size() > limits::nesting + 2) document_.fail(too_deep(), nesting_cause());
    if (expects_key()) refuse_key(index);
    read_properties(index, anchor, tag);
    const bool is_block = at(index).is_block_collection();
    open_.push_back({index, weight_, is_block ? column_of(source_, document_.content(index)) : 0});
    weigh(at(index), 1);
  }

  [[nodiscard]] std::size_t too_deep() { return at(open_[limits::nesting].index).begin; }

  void close(const yaml_event_t& event) {
    const OpenCollection closed = open_.back();
    open_.pop_back();
    at(closed.index).end = document_.has_brackets(closed.index)
                               ? static_cast<std::uint32_t>(events_.offset(event.end_mark))
                               : last_end_;
    complete(closed.index, closed.weight);
  }

  void complete(Index index, std::size_t weight_before) {
    Element& element = at(index);
    element.next = document_.size();
    last_end_ = element.end;
    if (element.has_anchor) {
      Anchor& anchor = anchors_.find(document_.anchor(index))->second;
      if (anchor.index == index) anchor.weight = weight_ - weight_before;
    }
    if (expects_key()) check_key(index);
    if (!open_.empty()) ++open_.back().children;
  }

  // Counts about the least that the document can take as JSON, so that a few aliases which would
  // expand to gigabytes are refused before any is expanded.
  void weigh(const Element& element, std::size_t weight) {
    weight_ += weight;
    if (weight_ <= limits::document_bytes) return;
    document_.fail(element.begin,
                   concat("with its aliases expanded, the document is larger than the limit of ",
                          limits::document_bytes, " bytes; split it into several"));
  }

  [[noreturn]] void refuse_key(Index index) {
    document_.fail(at(index).begin,
                   "a key must be text, not a list or a mapping; put text with {{ or [ in quotes");
  }

  void check_key(Index index) {
    const Element& key = at(document_.resolve(index));
    if (!key.is_scalar()) refuse_key(index);
    if (key.is_omitted())
      document_.fail(key.begin, R"(the key is missing; write "" for an empty one)");
    if (key.form == Form::plain && document_.text(index).starts_with("\xC2\xA0"))
      document_.fail(key.begin, "a no-break space cannot indent YAML; use ordinary spaces");
  }

  void read_properties(Index index, std::string_view anchor, std::string_view tag) {
    Element& element = at(index);
    if (!tag.empty()) element.tag = tag_named(element, tag);
    if (!anchor.empty()) {
      element.has_anchor = true;
      document_.anchors_[index] = anchor;
      anchors_.insert_or_assign(std::string(anchor), Anchor{index});
    }
    std::size_t end = element.begin;
    for (int left = (anchor.empty() ? 0 : 1) + (tag.empty() ? 0 : 1); left > 0; --left) {
      end = skip_trivia(source_, end);
      end = source_[end] == '&' ? end + 1 + anchor.size() : source_.find_first_of(" \t\r\n", end);
    }
    element.properties_end = static_cast<std::uint32_t>(std::min<std::size_t>(end, element.end));
  }

  [[nodiscard]] Tag tag_named(const Element& element, std::string_view tag) const {
    if (tag == "!") return element.is_scalar() ? Tag::text : Tag::collection;
    const bool is_standard = tag.starts_with(standard_tags);
    const auto name = is_standard ? tag.substr(standard_tags.size()) : "";
    if (!element.is_scalar() && name == (element.is_mapping() ? "map" : "seq"))
      return Tag::collection;
    for (const auto& [known, meaning] : scalar_tags) {
      if (element.is_scalar() && name == known) return meaning;
    }
    document_.fail(element.begin,
                   concat("the tag ", quote(is_standard ? concat("!!", name) : tag),
                          " is unknown here; remove it, or put text that starts with ! in quotes"));
  }

  Document& document_;
  std::string_view source_;
  Events events_;
  std::vector<OpenCollection> open_;
  // The latest element of each name.
  std::map<std::string, Anchor, std::less<>> anchors_;
  std::size_t weight_ = 0;
  std::uint32_t last_end_ = 0;
};

Document::Document(std::string_view source) : source_(source) {
  texts_.reserve(source.size());
  Builder(*this).run();
}

}  // namespace tandem::detail::text::yaml
