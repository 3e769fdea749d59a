#include "documentstore/formats/json/parser.hpp"

#include <charconv>
#include <span>
#include <tuple>
#include <vector>

#include "documentstore/formats/json/syntax_errors.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail::text {
namespace {

class Parser {
 public:
  Parser(std::string_view source, Visitor* visitor) : source_(source), visitor_(visitor) {}

  void document(std::string& json) {
    // Compact JSON is never longer than the file that it came from, so the output is allocated
    // once.
    json.resize(source_.size());
    out_ = json.data();
    keys_.reserve(32);
    if (source_.starts_with(utf8_mark)) at_ = utf8_mark.size();
    skip();
    if (at_ == source_.size()) fail(at_, empty_cause);
    value(0, out_, at_);
    skip();
    if (at_ != source_.size()) unexpected(Expected::end);
    json.resize(written_since(json.data()).size());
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

  void put(char c) { *out_++ = c; }
  void put(std::string_view text) { out_ = std::ranges::copy(text, out_).out; }
  [[nodiscard]] std::string_view written_since(const char* start) const { return {start, out_}; }

  [[noreturn]] void fail(std::size_t offset, std::string_view cause) const {
    throw Malformed(position_at(source_, offset), std::string(cause));
  }

  [[noreturn]] void unexpected(Expected expected) const {
    fail(at_, explain_syntax_error(source_, at_, expected));
  }

  void skip() {
    if (peek() <= ' ' || peek() == '/') skip_trivia();
  }

  void skip_trivia() {
    do {
      std::size_t at = at_;
      while (at < source_.size() && is_space(source_[at])) ++at;
      at_ = at;
    } while (peek() == '/' && skip_comment());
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

  void value(std::size_t depth, const char* json_start, std::size_t start) {
    if (visitor_ != nullptr) visitor_->enter(written_since(json_start), start, at_);
    const char* json_begin = out_;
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
    if (visitor_ != nullptr) visitor_->leave(written_since(json_begin), at_);
  }

  void container(std::size_t depth) {
    if (depth > limits::nesting) fail(at_, nesting_cause());
    const bool object = peek() == '{';
    const char close = object ? '}' : ']';
    const std::size_t first_key = keys_.size();
    std::uint64_t seen = 0;
    bool suspect = false;
    put(source_[at_++]);
    skip();
    while (!accept(close)) {
      const std::size_t start = at_;
      const char* json_start = out_;
      if (object) {
        const std::uint64_t bit = bit_of(key());
        suspect = suspect || (seen & bit) != 0;
        seen |= bit;
      }
      value(depth, json_start, start);
      skip();
      if (accept(',')) {
        skip();
        if (peek() != close) put(',');
      } else if (peek() != close) {
        unexpected(object ? Expected::next_member : Expected::next_element);
      }
    }
    put(close);
    if (suspect) refuse_duplicate_keys(std::span(keys_).subspan(first_key));
    keys_.resize(first_key);
  }

  // Hashes a key to one of 64 bits. An object whose keys all get different bits has no duplicate
  // key, which spares most small objects the sort that looks for duplicates.
  static std::uint64_t bit_of(std::string_view key) {
    const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(key[at]); };
    return std::uint64_t{1} << ((key.size() * 11 + byte(1) * 5UL + byte(key.size() - 2)) % 64);
  }

  std::string_view key() {
    if (peek() != '"') unexpected(Expected::key);
    const std::size_t offset = at_;
    const char* json_start = out_;
    string();
    keys_.push_back({written_since(json_start), offset});
    skip();
    if (!accept(':')) unexpected(Expected::colon);
    put(':');
    skip();
    return keys_.back().text;
  }

  void refuse_duplicate_keys(std::span<Key> keys) const {
    std::ranges::sort(
        keys, {}, [](const Key& key) { return std::tuple(key.text.size(), key.text, key.offset); });
    const auto first = std::ranges::adjacent_find(keys, {}, &Key::text);
    if (first == keys.end()) return;
    fail(std::next(first)->offset,
         duplicate_cause(unquote(first->text), position_at(source_, first->offset).line));
  }

  // Whether the text starts with a two-character escape that compact JSON spells the same way, so
  // that the escape can be copied without decoding.
  static bool is_short_escape(std::string_view text) {
    return text.size() >= 2 && text[0] == '\\' &&
           std::ranges::count(std::string_view(R"("\bfnrt)"), text[1]) != 0;
  }

  void string() {
    const auto rest = source_.substr(at_);
    std::size_t end = end_of_plain_text(rest, 1);
    while (is_short_escape(rest.substr(end))) end = end_of_plain_text(rest, end + 2);
    if (end < rest.size() && rest[end] == '"') {
      put(rest.substr(0, end + 1));
      at_ += end + 1;
    } else {
      std::string escaped;
      append_json_string(escaped, decoded_string());
      put(escaped);
    }
  }

  std::string decoded_string() {
    const std::size_t begin = at_++;
    std::string text;
    for (;;) {
      const std::size_t plain = at_;
      at_ = end_of_plain_text(source_, at_);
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

  char32_t escape() {
    const std::size_t begin = at_++;
    if (const auto known = escape_letters.find(peek()); known != std::string_view::npos) {
      ++at_;
      return static_cast<char32_t>(escaped_characters[known]);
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
    put(text);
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
    put(word);
  }

  std::string_view source_;
  Visitor* visitor_;
  char* out_ = nullptr;
  std::size_t at_ = 0;
  // The keys read so far in every object that is still open, for finding duplicates.
  std::vector<Key> keys_;
};

}  // namespace

std::size_t comment_size(std::string_view text) {
  if (text.starts_with("//")) {
    return static_cast<std::size_t>(std::ranges::find_if(text, is_line_end) - text.begin());
  }
  const auto close = text.starts_with("/*") ? text.find("*/", 2) : std::string_view::npos;
  return close == std::string_view::npos ? 0 : close + 2;
}

void parse_json(std::string_view utf8, const Shape& /*shape*/, std::string& json,
                Visitor* visitor) {
  Parser(utf8, visitor).document(json);
}

}  // namespace tandem::detail::text
