#include "documentstore/formats/yaml/scalar_text.hpp"

#include <array>

#include "support/strings.hpp"

namespace tandem::detail::text::yaml {
namespace {

bool has_any_of(std::string_view text, std::string_view characters) {
  return text.find_first_of(characters) != std::string_view::npos;
}

bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

bool needs_escape(char32_t point) {
  return (point < ' ' && point != '\t' && point != '\n') || (point >= 0x7F && point <= 0x9F) ||
         point == 0x2028 || point == 0x2029 || point == 0xFEFF || point == 0xFFFE ||
         point == 0xFFFF;
}

// Whether some reader may take this plain scalar for a null, a boolean, a number or a time. The
// test is wider than any one reader's, so that it holds for all.
bool may_have_another_type(std::string_view text) {
  constexpr std::array<std::string_view, 12> words{"y",  "n",   "yes",  "no", "true", "false",
                                                   "on", "off", "null", "~",  "=",    "<<"};
  const auto is_word = [&](std::string_view word) { return equals_in_any_case(text, word); };
  if (text.size() <= 5 && std::ranges::any_of(words, is_word)) return true;
  if (text[0] == '+' || text[0] == '-') text.remove_prefix(1);
  if (text.empty() || is_word(".inf") || is_word(".nan")) return true;
  if (!is_digit(text[0]) && text[0] != '.' && text[0] != '_') return false;
  const auto only = [&](std::string_view characters) {
    return text.find_first_not_of(characters) == std::string_view::npos;
  };
  const bool has_base = text[0] == '0' && has_any_of(text.substr(1, 1), "xXoObB");
  return has_base ? only("0123456789abcdefABCDEFxXoO_,") : only("0123456789_,.:+-eETtZz ");
}

// YAML 1.1 reads an exponent only if it has a sign, and follows a decimal point.
std::string number_text(std::string_view json) {
  const auto letter = json.find_first_of("eE");
  if (letter == std::string_view::npos) return std::string(json);
  const auto digits = json.substr(0, letter);
  const auto exponent = json.substr(letter + 1);
  return concat(digits, contains(digits, ".") ? "e" : ".0e", is_digit(exponent[0]) ? "+" : "",
                exponent);
}

void append_escaped(std::string& out, char32_t point, std::string_view bytes) {
  constexpr std::string_view characters = "\"\\\n\r\t";
  constexpr std::string_view letters = "\"\\nrt";
  if (const auto known = characters.find(bytes); known != std::string_view::npos) {
    out += {'\\', letters[known]};
  } else if (needs_escape(point)) {
    out += "\\u" + to_hex(std::string{static_cast<char>(point >> 8U), static_cast<char>(point)});
  } else {
    out += bytes;
  }
}

}  // namespace

bool is_printable(std::string_view text) {
  for (std::size_t at = 0; at < text.size();) {
    const auto byte = static_cast<unsigned char>(text[at]);
    const auto point = byte < 0x80 ? CodePoint{byte, 1} : first_code_point(text.substr(at));
    if (needs_escape(point.value)) return false;
    at += point.size;
  }
  return true;
}

bool can_be_plain(std::string_view text, Context context) {
  if (text.empty() || has_any_of(text.substr(0, 1), " ?:,[]{}#&*!|>'\"%@`")) return false;
  for (const std::string_view start :
       {"- ", "---", "...", "\xC2\xA0", "<<<<<<<", "version https://git-lfs"}) {
    if (text.starts_with(start)) return false;
  }
  return !text.ends_with(' ') && !text.ends_with(':') && !contains(text, ": ") &&
         !contains(text, " #") && !contains(text, "\n") && !contains(text, "\t") &&
         (context == Context::block || !has_any_of(text, ",[]{}:?")) && is_printable(text) &&
         !may_have_another_type(text);
}

std::string between_quotes(std::string_view text, Form form) {
  std::string out;
  while (!text.empty()) {
    const auto point = first_code_point(text);
    const auto bytes = text.substr(0, point.size);
    if (form == Form::double_quoted) {
      append_escaped(out, point.value, bytes);
    } else {
      out += bytes == "'" ? "''" : bytes;
    }
    text.remove_prefix(point.size);
  }
  return out;
}

std::string inline_text(std::string_view text, Context context) {
  if (can_be_plain(text, context)) return std::string(text);
  const bool reads_better_in_single_quotes =
      has_any_of(text, "\"\\") && !has_any_of(text, "'\n\t") && is_printable(text);
  return reads_better_in_single_quotes
             ? concat('\'', text, '\'')
             : concat('"', between_quotes(text, Form::double_quoted), '"');
}

std::string inline_value(const Node& value, Context context) {
  if (value.is_string()) return inline_text(unquote(value.json()), context);
  return value.is_number() ? number_text(value.json()) : std::string(value.json());
}

ScalarText block_text(std::string_view text, Form form, std::size_t column, BlockHeader like,
                      const std::vector<std::size_t>& breaks) {
  const auto body = text.substr(0, text.find_last_not_of('\n') + 1);
  const std::size_t final_ends = text.size() - body.size();
  const bool starts_with_blank = !body.empty() && is_blank(body[body.find_first_not_of('\n')]);
  const bool states_indent = like.states_indent || starts_with_blank;
  // The header has room for one digit.
  if (states_indent && like.indent > column + 9) like.indent = column + 2;
  const bool keeps = final_ends > 1 || body.empty() || like.chomping == '+';
  const std::string_view chomping = final_ends == 0 ? "-" : keeps ? "+" : "";
  ScalarText out{concat(form == Form::literal ? '|' : '>',
                        states_indent ? std::to_string(like.indent - column) : "", chomping)};
  out.block = {.indent = body.empty() && !states_indent ? column + 1 : like.indent,
               .chomping = chomping.empty() ? '\0' : chomping[0]};
  std::size_t size = 0;
  const auto add = [&](std::string_view line) {
    size += out.lines.emplace_back(line.empty() ? 0 : like.indent, ' ').append(line).size();
    check_size(size);
  };
  bool after_foldable = false;
  for (auto line : body.empty() ? std::vector<std::string_view>() : split(body, '\n')) {
    const bool folds = form == Form::folded && !line.empty() && !is_blank(line[0]);
    // A reader joins two such lines with a space, unless an empty line comes between.
    if (folds && after_foldable) add({});
    if (!line.empty()) after_foldable = folds;
    auto start = static_cast<std::size_t>(line.data() - text.data());
    for (auto next = std::ranges::upper_bound(breaks, start);
         folds && next != breaks.end() && *next < start + line.size(); start = *next++ + 1) {
      add(line.substr(0, *next - start));
      line.remove_prefix(*next - start + 1);
    }
    add(line);
  }
  for (std::size_t i = body.empty() ? 0 : 1; i < final_ends; ++i) add({});
  return out;
}

ScalarText new_scalar(const Node& value, Context context, std::size_t column, std::size_t step) {
  if (!value.is_string()) return {inline_value(value, context)};
  const auto text = unquote(value.json());
  // Readers disagree on a block that has nothing but white space.
  const bool is_blank_lines = is_all_space(text) && has_any_of(text, " \t");
  if (context == Context::block && contains(text, "\n") && is_printable(text) && !is_blank_lines)
    return block_text(text, Form::literal, column, {.indent = column + step});
  return {inline_text(text, context)};
}

}  // namespace tandem::detail::text::yaml
