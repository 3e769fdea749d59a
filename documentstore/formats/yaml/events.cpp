#include "documentstore/formats/yaml/events.hpp"

#include <array>
#include <new>

#include "documentstore/formats/yaml/lines.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text::yaml {
namespace {

constexpr auto absent = std::string_view::npos;

enum class Blame : std::uint8_t { problem, context };

// What to tell a person when libyaml's message starts with `problem`. `blame` says which of
// libyaml's two positions is the one to look at.
struct Advice {
  std::string_view problem;
  Blame blame;
  std::string_view cause;
};

constexpr std::string_view misaligned =
    "this is in line with no key or dash above it, or follows a value that has ended; correct the "
    "indentation, or put the whole text in quotes";
constexpr std::string_view unclosed_quote =
    "the quoted text is never closed; add its closing quote";

constexpr std::array advice{
    Advice{"mapping values are not allowed", Blame::problem,
           "this colon would start a key inside a value; put the text in quotes, or correct the "
           "indentation"},
    Advice{"block sequence entries are not allowed", Blame::problem,
           "a list cannot start on its key's line; move the dash to the next line, or put the text "
           "in quotes"},
    Advice{"did not find expected key", Blame::problem, misaligned},
    Advice{"did not find expected '-'", Blame::problem, misaligned},
    Advice{"did not find expected <document start>", Blame::problem, misaligned},
    Advice{"could not find expected ':'", Blame::context,
           "the line is no key with a value; add a colon and a space, or indent it further"},
    Advice{"found unexpected end of stream", Blame::context, unclosed_quote},
    Advice{"found unexpected document indicator", Blame::context, unclosed_quote},
    Advice{"did not find expected ',' or ']'", Blame::context,
           "this list lacks a comma or its ]; add it, or put text that starts with [ in quotes"},
    Advice{"did not find expected ',' or '}'", Blame::context,
           "this mapping lacks a comma or its }; add it, or put text that starts with { in quotes"},
    Advice{"found unknown escape", Blame::problem,
           R"(the backslash starts no valid escape; write it as \\, or use single quotes)"},
    Advice{"did not find expected hex", Blame::problem,
           R"(the backslash starts no valid escape; write it as \\, or use single quotes)"},
    Advice{"found invalid Unicode character escape", Blame::problem,
           R"(the escape is half of a character; write the character, or \U and its eight digits)"},
    Advice{"did not find expected alphabetic or numeric", Blame::context,
           "* and & start an alias or an anchor, named with letters, digits, - and _; put other "
           "text in quotes"},
    Advice{"did not find expected comment or line break", Blame::context,
           "| and > start a block of text on the next line; put other text in quotes"},
    Advice{"found character that cannot start", Blame::problem,
           "a value cannot start with this character; put the text in quotes"},
};

bool is_continuation(char byte) { return (byte & 0xC0) == 0x80; }

// The offset of the first line that starts with `text`, or `absent`.
std::size_t line_starting(std::string_view source, std::string_view text) {
  auto at = source.find(text);
  while (at != absent && at != 0 && !is_line_end(source[at - 1])) at = source.find(text, at + 1);
  return at;
}

// The offset of a no-break space that keeps a key's colon, or a dash, from being one, or `absent`.
// The parser fails on the line of such a space or on the next, so those two lines are searched.
std::size_t no_break_space_near(std::string_view source, std::size_t at) {
  std::size_t start = line_start(source, at);
  for (int lines = 0; lines < 2; ++lines) {
    auto content = Line(source, start).content;
    while (content.starts_with("- ")) content.remove_prefix(2);
    const auto sign = content.starts_with('-') ? 0 : content.find(':');
    if (sign != absent && content.substr(sign + 1).starts_with("\xC2\xA0"))
      return static_cast<std::size_t>(content.data() - source.data()) + sign + 1;
    if (start > 0) start = line_start(source, previous_line_end(source, start));
  }
  return absent;
}

}  // namespace

Events::Events(std::string_view source) : source_(source) {
  if (source.starts_with("version https://git-lfs")) fail(0, lfs_cause);
  if (source.starts_with("```")) fail(0, fence_cause);
  if (const auto at = line_starting(source, "<<<<<<< "); at != absent) fail(at, conflict_cause);
  refuse_many_directives();
  unsigned bits = 0;
  for (const char c : source) bits |= static_cast<unsigned char>(c);
  is_ascii_ = bits < 0x80;
  if (!is_ascii_) {
    if (const auto at = line_starting(source, utf8_mark); at != absent) {
      fail(at, "found a second byte-order mark, as if two files were joined; remove it");
    }
    for (const auto& [character, escape] : {std::pair{"\xC2\x85", "\\u0085"},
                                            {"\xE2\x80\xA8", "\\u2028"},
                                            {"\xE2\x80\xA9", "\\u2029"}}) {
      if (const auto at = source.find(character); at != absent) {
        fail(at, concat("this invisible character ends a line in YAML 1.1 but not in 1.2; remove "
                        "it, or write ",
                        escape, " in double quotes"));
      }
    }
  }
  start(source);
}

Events::~Events() {
  yaml_event_delete(&event_);
  yaml_parser_delete(&parser_);
}

// libyaml compares each %TAG directive with all before it.
void Events::refuse_many_directives() const {
  constexpr int most = 100;
  int count = 0;
  for (auto at = source_.find("%TAG"); at != absent; at = source_.find("%TAG", at + 1)) {
    if ((at == 0 || is_line_end(source_[at - 1])) && ++count > most)
      fail(at, concat("there are more than ", most, " %TAG directives; remove them"));
  }
}

void Events::start(std::string_view input) {
  if (yaml_parser_initialize(&parser_) == 0) throw std::bad_alloc();
  yaml_parser_set_encoding(&parser_, YAML_UTF8_ENCODING);
  const auto* bytes = input.empty() ? "" : input.data();
  yaml_parser_set_input_string(&parser_, reinterpret_cast<const unsigned char*>(bytes),
                               input.size());
}

const yaml_event_t& Events::next() {
  for (std::size_t wanted = 1; wanted > 0; --wanted) {
    yaml_event_delete(&event_);
    if (yaml_parser_parse(&parser_, &event_) != 0) continue;
    if (parser_.error == YAML_MEMORY_ERROR) throw std::bad_alloc();
    if (!restart_without_tabs()) explain();
    wanted = delivered_ + 2;
  }
  ++delivered_;
  return event_;
}

// libyaml refuses a tab after a dash, in an empty line or before a comment, although none of those
// indents anything. Only the parser knows whether a tab is text, so each one is replaced when the
// parser stops at it, and the parser starts again.
bool Events::restart_without_tabs() {
  if (parser_.error != YAML_SCANNER_ERROR) return false;
  const std::size_t at = offset(parser_.problem_mark);
  const std::string_view input = without_tabs_.empty() ? source_ : without_tabs_;
  bytes_reread_ += source_.size();
  if (!input.substr(at).starts_with('\t') || bytes_reread_ > limits::document_bytes) return false;
  const Line rest(source_, at);
  const bool in_block_scalar = std::string_view(parser_.context).ends_with("block scalar");
  const bool indents =
      is_all_space(source_.substr(line_start(source_, at), column_of(source_, at)));
  if (indents && !rest.is_blank() && (!rest.is_comment() || in_block_scalar)) return false;
  if (without_tabs_.empty()) without_tabs_ = source_;
  std::fill_n(without_tabs_.data() + at, rest.text.size() - rest.content.size(), ' ');
  yaml_parser_delete(&parser_);
  start(without_tabs_);
  return true;
}

std::size_t Events::offset(const yaml_mark_t& mark) {
  if (is_ascii_) return std::min(mark.index, source_.size());
  for (; character_ < mark.index && byte_ < source_.size(); ++character_) {
    do ++byte_;
    while (byte_ < source_.size() && is_continuation(source_[byte_]));
  }
  for (; character_ > mark.index; --character_) {
    do --byte_;
    while (is_continuation(source_[byte_]));
  }
  return byte_;
}

void Events::fail(std::size_t at, std::string_view cause) const {
  throw Malformed(position_at(source_, at), std::string(cause));
}

void Events::explain() {
  if (parser_.error == YAML_READER_ERROR) {
    const auto rest = source_.substr(parser_.problem_offset);
    if (rest.starts_with('\0')) fail(parser_.problem_offset, nul_cause);
    fail(parser_.problem_offset, concat("YAML does not allow the character ",
                                        quote(rest.substr(0, first_code_point(rest).size)),
                                        "; remove it, or write it as an escape in double quotes"));
  }
  const std::size_t at = offset(parser_.problem_mark);
  if (source_.substr(at).starts_with('\t')) fail(at, "a tab cannot indent YAML; use spaces");
  const std::string_view problem = parser_.problem;
  for (const auto& [known, blame, cause] : advice) {
    if (!problem.starts_with(known)) continue;
    const std::size_t blamed = blame == Blame::problem ? at : offset(parser_.context_mark);
    if (const auto space = no_break_space_near(source_, blamed); space != absent)
      fail(space, "a no-break space cannot follow a colon or a dash; use an ordinary space");
    fail(blamed, cause);
  }
  fail(at, concat("this is not YAML (", problem, "); correct it, or put the text in quotes"));
}

}  // namespace tandem::detail::text::yaml
