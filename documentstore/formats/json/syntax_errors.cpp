#include "documentstore/formats/json/syntax_errors.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <optional>

#include "documentstore/formats/tree/encoding.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

std::string code_point_name(char32_t point) {
  std::string digits;
  for (; point != 0 || digits.size() < 4; point >>= 4U) {
    digits.insert(digits.begin(), std::string_view("0123456789ABCDEF")[point & 15U]);
  }
  return "U+" + digits;
}

// Explains the mistakes that can be recognised from the text alone, whatever the parser expected
// there.
std::optional<std::string> explain_character(std::string_view rest) {
  for (const std::string_view marker : {"<<<<<<<", "=======", ">>>>>>>", "|||||||"}) {
    if (rest.starts_with(marker)) return std::string(conflict_cause);
  }
  if (rest.starts_with("version https://git-lfs")) return std::string(lfs_cause);
  if (rest.starts_with("```")) return std::string(fence_cause);
  if (rest.starts_with("/*")) return "the comment is never closed; add */";
  const char32_t point = first_code_point(rest).value;
  if (point == 0) return std::string(nul_cause);
  if (point == '#' || point == '/') return "a comment starts with // or /*";
  if (point == '\'') return "JSON has no single quotes; use straight double quotes (\")";
  if (point >= 0x2018 && point <= 0x201F) {
    return "JSON has no curly quotes; use straight double quotes (\")";
  }
  if (point == 0xA0 || point == 0x202F) {
    return concat("found a no-break space (", code_point_name(point), "); use a plain space");
  }
  const auto category = utf8proc_category(static_cast<utf8proc_int32_t>(point));
  if (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_CF) {
    return concat("found an invisible character (", code_point_name(point), "); remove it");
  }
  return std::nullopt;
}

std::string explain_word(std::string_view word) {
  const auto bare = word.substr(word[0] == '-' || word[0] == '+' ? 1 : 0);
  std::string lower(bare.substr(0, 10));
  for (char& c : lower) c = static_cast<char>(c | 0x20);
  if (lower == "nan" || lower == "inf" || lower == "infinity") {
    return concat(word, " is not a JSON number; write a finite number or null");
  }
  if (lower == "true" || lower == "false" || lower == "null" || lower == "none") {
    return concat(word, " is not a JSON value; write true, false or null in lower case");
  }
  if (bare.size() > 1 && bare[0] == '0' && is_digit(bare[1])) {
    return concat(quote(word), " has a leading zero; drop it, or put the text in double quotes");
  }
  if (bare.empty() || is_digit(bare[0]) || bare[0] == '.') {
    return concat(quote(word),
                  " is not a JSON number; write one like -0.5 or 2e3, or put it in double quotes");
  }
  return concat("the text ", quote(word), " is unquoted; put it in double quotes");
}

}  // namespace

std::string explain_syntax_error(std::string_view utf8, std::size_t offset, Expected expected) {
  const auto rest = utf8.substr(offset);
  if (rest.empty()) return "the file ends before the document does; is a } or ] missing?";
  if (auto cause = explain_character(rest)) return *std::move(cause);
  const std::string_view word(rest.begin(), std::ranges::find_if_not(rest, is_word_character));
  const auto found = quote(word.empty() ? rest.substr(0, first_code_point(rest).size) : word);
  switch (expected) {
    case Expected::value:
      return word.empty() ? "expected a value, found " + found : explain_word(word);
    case Expected::key:
      if (is_digit(rest[0]) && offset >= 2 && utf8[offset - 1] == ',' &&
          is_digit(utf8[offset - 2])) {
        return "a number cannot have a comma in it; write 1.5 for 1,5 and 1000 for 1,000";
      }
      return word.empty() ? "expected a key in double quotes or }, found " + found
                          : concat("the key ", found, " is unquoted; put it in double quotes");
    case Expected::colon:
      return "expected a colon after the key, found " + found;
    case Expected::next_member:
      return "expected a comma or }, found " + found;
    case Expected::next_element:
      return "expected a comma or ], found " + found;
    case Expected::end:
      break;
  }
  return concat("found ", found, " after the end of the document; a file holds one value");
}

}  // namespace tandem::detail::text
