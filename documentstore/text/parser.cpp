#include "documentstore/text/parser.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

#include "documentstore/text/causes.hpp"
#include "documentstore/text/encoding.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail::text {
namespace {

class Parser {
 public:
  Parser(std::string_view source, std::string& json, Visitor* visitor)
      : source_(source), json_(json), visitor_(visitor) {}

  void document() {
    // Nothing is longer in compact JSON than in the file.
    json_.reserve(source_.size());
    keys_.reserve(32);
    if (source_.starts_with(utf8_mark)) at_ = utf8_mark.size();
    skip();
    if (at_ == source_.size()) fail(at_, "the file is empty; write {} or remove the file");
    value(0, json_.size(), at_);
    skip();
    if (at_ != source_.size()) unexpected(Expected::end);
  }

  std::string decoded_string() {
    const std::size_t begin = at_++;
    std::string text;
    for (;;) {
      const std::size_t plain = at_;
      skip_plain_text();
      text.append(source_, plain, at_ - plain);
      if (accept('"')) return text;
      if (peek() == '\\') {
        append_code_point(text, escape());
      } else if (at_ == source_.size() || is_line_end(peek())) {
        fail(begin,
             R"(the string is not closed on its line; add a ", or write a line break as \n)");
      } else if (peek() == '\0') {
        fail(at_, nul_cause);
      } else {
        fail(at_, concat("the string has a raw control character; write it as ",
                         quote(source_.substr(at_, 1))));
      }
    }
  }

 private:
  struct Key {
    std::string_view text;
    std::size_t offset;
  };

  [[nodiscard]] char peek() const { return at_ < source_.size() ? source_[at_] : '\0'; }

  bool accept(char c) {
    if (peek() != c) return false;
    ++at_;
    return true;
  }

  [[noreturn]] void fail(std::size_t offset, std::string_view cause) const {
    throw Malformed(position_at(source_, offset), std::string(cause));
  }

  [[noreturn]] void unexpected(Expected expected) const {
    fail(at_, explain(source_, at_, expected));
  }

  void skip() {
    for (;;) {
      while (is_space(peek())) ++at_;
      if (peek() != '/' || !skip_comment()) return;
    }
  }

  bool skip_comment() {
    const auto comment = source_.substr(at_, comment_size(source_.substr(at_)));
    if (const auto nul = comment.find('\0'); nul != std::string_view::npos) {
      fail(at_ + nul, nul_cause);
    }
    if (const auto marker = comment.find("\n<<<<<<< "); marker != std::string_view::npos) {
      fail(at_ + marker + 1, conflict_cause);
    }
    at_ += comment.size();
    return !comment.empty();
  }

  void value(std::size_t depth, std::size_t json_start, std::size_t start) {
    if (visitor_ != nullptr)
      visitor_->enter(std::string_view(json_).substr(json_start), start, at_);
    const char c = peek();
    if (c == '"') {
      string();
    } else if (c == '{' || c == '[') {
      container(depth + 1);
    } else if (c == '-' || is_digit(c)) {
      number();
    } else {
      literal();
    }
    if (visitor_ != nullptr) visitor_->leave(at_);
  }

  void container(std::size_t depth) {
    if (depth > limits::nesting) {
      fail(at_, concat("objects and arrays are nested deeper than the limit of ", limits::nesting,
                       " levels; flatten the document"));
    }
    const bool object = peek() == '{';
    const char close = object ? '}' : ']';
    const std::size_t first_key = keys_.size();
    json_ += source_[at_++];
    skip();
    while (!accept(close)) {
      const std::size_t start = at_;
      const std::size_t json_start = json_.size();
      if (object) key();
      value(depth, json_start, start);
      skip();
      if (accept(',')) {
        skip();
        if (peek() != close) json_ += ',';
      } else if (peek() != close) {
        unexpected(object ? Expected::next_member : Expected::next_element);
      }
    }
    json_ += close;
    refuse_duplicates(std::span(keys_).subspan(first_key));
    keys_.resize(first_key);
  }

  void key() {
    if (peek() != '"') unexpected(Expected::key);
    const std::size_t offset = at_;
    const std::size_t json_start = json_.size();
    string();
    keys_.push_back({std::string_view(json_).substr(json_start), offset});
    skip();
    if (!accept(':')) unexpected(Expected::colon);
    json_ += ':';
    skip();
  }

  void refuse_duplicates(std::span<Key> keys) const {
    std::ranges::sort(
        keys, {}, [](const Key& key) { return std::tuple(key.text.size(), key.text, key.offset); });
    const auto first = std::ranges::adjacent_find(keys, {}, &Key::text);
    if (first == keys.end()) return;
    fail(std::next(first)->offset,
         concat("duplicate key ", quote(unquote(first->text)), ", first used on line ",
                position_at(source_, first->offset).line, "; keep one of them"));
  }

  void skip_plain_text() {
    const auto rest = source_.substr(at_);
    const auto special = [](unsigned char c) { return c == '"' || c == '\\' || c < 0x20; };
    at_ += static_cast<std::size_t>(std::ranges::find_if(rest, special) - rest.begin());
  }

  void string() {
    const std::size_t begin = at_++;
    skip_plain_text();
    if (accept('"')) {
      json_.append(source_, begin, at_ - begin);
    } else {
      at_ = begin;
      append_json_string(json_, decoded_string());
    }
  }

  char32_t escape() {
    constexpr std::string_view letters = "\"\\/bfnrt";
    constexpr std::string_view meanings = "\"\\/\b\f\n\r\t";
    const std::size_t begin = at_++;
    if (const auto known = letters.find(peek()); known != std::string_view::npos) {
      ++at_;
      return static_cast<char32_t>(meanings[known]);
    }
    const char32_t unit = escaped_unit(begin);
    if (unit == 0) fail(begin, nul_cause);
    if (!is_high_surrogate(unit) && !is_low_surrogate(unit)) return unit;
    const bool paired = is_high_surrogate(unit) && accept('\\') && peek() == 'u';
    const char32_t low = paired ? escaped_unit(at_ - 1) : 0;
    if (!is_low_surrogate(low)) {
      fail(begin, concat(source_.substr(begin, 6),
                         " is a lone surrogate, half of a character; write the whole character"));
    }
    return join_surrogates(unit, low);
  }

  char32_t escaped_unit(std::size_t backslash) {
    const auto digits = accept('u') ? source_.substr(at_, 4) : std::string_view();
    std::uint32_t unit = 0;
    if (digits.size() != 4 ||
        std::from_chars(digits.begin(), digits.end(), unit, 16).ptr != digits.end()) {
      fail(backslash, R"(the backslash starts no valid escape; write a backslash as \\)");
    }
    at_ += 4;
    return unit;
  }

  bool digits() {
    const std::size_t begin = at_;
    while (is_digit(peek())) ++at_;
    return at_ != begin;
  }

  void number() {
    const std::size_t begin = at_;
    accept('-');
    bool valid = accept('0') || digits();
    const std::size_t whole_end = at_;
    if (accept('.')) valid = digits() && valid;
    const bool scaled = accept('e') || accept('E');
    if (scaled) {
      if (!accept('+')) accept('-');
      valid = digits() && valid;
    }
    if (!valid || is_word_character(peek())) {
      at_ = begin;
      unexpected(Expected::value);
    }
    const auto text = source_.substr(begin, at_ - begin);
    const bool surely_fits = !scaled && text.size() <= 18;
    if (!surely_fits && at_ == whole_end && !fits<std::int64_t>(text)) {
      fail(begin, "the whole number does not fit in 64 signed bits; write it as a string");
    }
    if (!surely_fits && !fits<double>(text)) {
      fail(begin, "the number is beyond the range of a double; write it as a string");
    }
    json_ += text;
  }

  template <class Number>
  static bool fits(std::string_view text) {
    Number number{};
    return std::from_chars(text.begin(), text.end(), number).ec == std::errc{};
  }

  void literal() {
    const std::size_t begin = at_;
    while (is_word_character(peek())) ++at_;
    const auto word = source_.substr(begin, at_ - begin);
    if (word != "true" && word != "false" && word != "null") {
      at_ = begin;
      unexpected(Expected::value);
    }
    json_ += word;
  }

  std::string_view source_;
  std::string& json_;
  Visitor* visitor_;
  std::size_t at_ = 0;
  std::vector<Key> keys_;  // Of every object that is still open.
};

}  // namespace

std::size_t comment_size(std::string_view text) {
  if (text.starts_with("//")) {
    return static_cast<std::size_t>(std::ranges::find_if(text, is_line_end) - text.begin());
  }
  const auto close = text.starts_with("/*") ? text.find("*/", 2) : std::string_view::npos;
  return close == std::string_view::npos ? 0 : close + 2;
}

std::size_t string_size(std::string_view text) {
  std::size_t at = 1;
  while (at < text.size() && text[at] != '"') at += text[at] == '\\' ? 2U : 1U;
  return std::min(at + 1, text.size());
}

std::string unquote(std::string_view string) {
  std::string unused;
  return Parser(string, unused, nullptr).decoded_string();
}

void parse(std::string_view utf8, std::string& json, Visitor* visitor) {
  Parser(utf8, json, visitor).document();
}

std::string to_json(std::string_view file) {
  std::string storage;
  std::string json;
  parse(as_utf8(file, storage), json, nullptr);
  return json;
}

}  // namespace tandem::detail::text
