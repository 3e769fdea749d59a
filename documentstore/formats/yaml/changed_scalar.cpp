#include "documentstore/formats/yaml/changed_scalar.hpp"

#include <map>
#include <optional>

#include "documentstore/formats/yaml/lines.hpp"
#include "support/strings.hpp"

// Every style but the literal one lets a person wrap long text, in which a line break stands for a
// space. To keep that wrapping, each old line is looked for in the new text, and the new text is
// broken before and after each line that is found.
namespace tandem::detail::text::yaml {
namespace {

constexpr auto nowhere = std::string_view::npos;

// How a line of the file is joined to the next: as the end of a paragraph, as a space, or by a
// backslash, as nothing.
enum class Joint : std::uint8_t { none, space, backslash };

struct OldLine {
  // The line as the file has it, and as it would be written anew. They differ only in escapes.
  std::string_view written;
  std::string text;
  Joint joint;
};

std::string with_usual_escapes(std::string_view line) try {
  const auto source = concat('"', line, '"');
  return between_quotes(Document(source).text(0), Form::double_quoted);
} catch (const Malformed&) {
  return std::string(line);
}

std::vector<OldLine> old_lines(std::string_view written, Form form) {
  std::vector<OldLine> found;
  for (const Line& line : lines_of(written)) {
    auto text = line.content.substr(0, line.content.size() - trailing_space(line.content).size());
    const auto backslashes = text.size() - (text.find_last_not_of('\\') + 1);
    const bool continues = form == Form::double_quoted && backslashes % 2 == 1;
    if (continues) text.remove_suffix(1);
    if (form == Form::double_quoted && text.starts_with("\\ ")) text.remove_prefix(1);
    if (!text.empty()) {
      const bool has_escape = form == Form::double_quoted && text.find('\\') != nowhere;
      found.push_back({text, has_escape ? with_usual_escapes(text) : std::string(text),
                       continues ? Joint::backslash : Joint::space});
    } else if (!found.empty()) {
      found.back().joint = Joint::none;
    }
  }
  if (!found.empty()) found.back().joint = Joint::none;
  return found;
}

bool is_lone_space(std::string_view text, std::size_t at) {
  return at > 0 && at + 1 < text.size() && text[at] == ' ' && !is_space(text[at - 1]) &&
         !is_space(text[at + 1]);
}

// Sorted offsets in the new text.
struct Breaks {
  std::vector<std::size_t> at_spaces;
  std::vector<std::size_t> by_backslash;
  // The old lines that have unusual escapes, by where they were found.
  std::map<std::size_t, OldLine> respelled;
};

// Adds breaks wherever new text would make a line much longer than any that the scalar had.
std::vector<std::size_t> wrapped(std::string_view text, const std::vector<std::size_t>& breaks,
                                 std::size_t width) {
  std::vector<std::size_t> all;
  for (std::size_t start = 0; start < text.size();) {
    const auto given = std::ranges::lower_bound(breaks, start);
    const std::size_t limit = given == breaks.end() ? text.size() : *given;
    const std::size_t end = std::min(text.substr(0, limit).find('\n', start), limit);
    const bool is_too_long = end - start > width + (width / 2);
    for (std::size_t at = start, last = start; is_too_long && at < end; ++at) {
      if (is_lone_space(text, at)) last = at;
      if (at - start <= width || last <= start) continue;
      all.push_back(last);
      start = last + 1;
    }
    if (end == limit && given != breaks.end()) all.push_back(end);
    start = end + 1;
  }
  return all;
}

Breaks find_breaks(std::string_view text, const std::vector<OldLine>& old) {
  Breaks breaks;
  // A search that fails reads the rest of the text. Once many have, only what is near is searched.
  constexpr std::size_t near = 1024;
  std::size_t work_left = std::size_t{1} << 26U;
  std::size_t done = 0;
  std::size_t skipped = 0;
  const auto find = [&](const OldLine& line) {
    const std::size_t from = work_left == 0 && skipped > near ? done + skipped - near : done;
    const auto searched =
        text.substr(0, work_left == 0 ? from + line.text.size() + (2 * near) : nowhere);
    const std::size_t at = searched.find(line.text, from);
    work_left -= std::min(work_left, std::min(at, searched.size()) - done);
    return at;
  };
  const auto add = [&](Joint joint, std::size_t at) {
    auto& list = joint == Joint::space ? breaks.at_spaces : breaks.by_backslash;
    const bool fits = joint == Joint::space
                          ? is_lone_space(text, at)
                          : joint == Joint::backslash && at > 0 && at < text.size();
    if (fits && (list.empty() || list.back() < at)) list.push_back(at);
  };
  std::size_t width = 80;
  bool is_wrapped = false;
  for (std::size_t i = 0; i < old.size(); ++i) {
    width = std::max(width, old[i].text.size());
    is_wrapped = is_wrapped || old[i].joint == Joint::space;
    const std::size_t at = find(old[i]);
    // If the next line comes first, this one has changed, and what was found is another like it.
    if (at == nowhere || (at > done + 1 && i + 1 < old.size() && find(old[i + 1]) < at)) {
      skipped += old[i].text.size() + 1;
      continue;
    }
    skipped = 0;
    if (old[i].written != old[i].text) breaks.respelled.emplace(at, old[i]);
    if (i > 0) add(old[i - 1].joint, old[i - 1].joint == Joint::space && at > 0 ? at - 1 : at);
    done = at + old[i].text.size();
    add(old[i].joint, done);
  }
  if (is_wrapped && breaks.by_backslash.empty())
    breaks.at_spaces = wrapped(text, breaks.at_spaces, width);
  return breaks;
}

// Editors leave indentation on the empty lines of a block. Those that did not change keep it.
void keep_empty_lines(std::vector<std::string>& lines, const std::vector<Line>& old,
                      std::size_t indent) {
  const auto keep = [&](std::string& line, const Line& was) {
    if (line.empty() && was.is_blank() && was.text.size() <= indent) line = was.text;
    return line == was.text;
  };
  const std::size_t shared = std::min(lines.size(), old.size());
  std::size_t front = 0;
  while (front < shared && (keep(lines[front], old[front]) || lines.size() == old.size())) ++front;
  for (std::size_t back = 1; front + back <= shared; ++back) {
    if (!keep(lines[lines.size() - back], old[old.size() - back])) break;
  }
}

ScalarText changed_block(const Document& document, Index element, std::string_view text,
                         std::size_t column, const Indentation& style) {
  const auto source = document.source();
  const Form form = document[element].form;
  auto header = document.header(element, column);
  const auto written =
      document.source(next_line(source, header.end), next_line(source, document[element].end));
  if (is_all_space(written) && !header.states_indent) header.indent = column + style.step;
  const auto breaks = form == Form::folded ? find_breaks(text, old_lines(written, form)) : Breaks{};
  auto block = block_text(text, form, column, header, breaks.at_spaces);
  keep_empty_lines(block.lines, lines_of(written), block.block.indent);
  // A header's two indicators may come in either order.
  if (const auto old = document.source(document.content(element), header.end);
      std::ranges::is_permutation(old, block.head)) {
    block.head = old;
  }
  return block;
}

bool reads_as(const std::string& scalar, std::string_view text) try {
  const auto source = "key: " + scalar;
  const Document document(source);
  return document.size() == 3 && document.text(2) == text;
} catch (const Malformed&) {
  return false;
}

// The text as a plain or a quoted scalar like the old one, if that style can hold it.
std::optional<std::string> changed_inline(const Document& document, Index element,
                                          std::string_view text, Context context,
                                          std::string_view line_end) {
  const Form form = document[element].form;
  const std::string_view quote = form == Form::plain           ? ""
                                 : form == Form::single_quoted ? "'"
                                                               : "\"";
  const auto written = document.source(document.content(element) + quote.size(),
                                       document[element].end - quote.size());
  const auto lines = lines_of(written);
  const bool has_paragraphs = lines.size() > 1 && std::any_of(lines.begin() + 1, lines.end() - 1,
                                                              std::mem_fn(&Line::is_blank));
  std::vector<std::string> paragraphs;
  for (const auto each : has_paragraphs ? split(text, '\n') : std::vector{text}) {
    const bool fits = form == Form::double_quoted ||
                      (each.find('\n') == nowhere && is_printable(each) &&
                       (form == Form::single_quoted || can_be_plain(each, context)));
    if (!fits) return std::nullopt;
    paragraphs.push_back(form == Form::plain ? std::string(each) : between_quotes(each, form));
  }
  const auto encoded = join(paragraphs, "\n");
  if (lines.size() < 2) return concat(quote, encoded, quote);

  const auto breaks = find_breaks(encoded, old_lines(written, form));
  const auto new_line =
      concat(line_end, std::string(std::max<std::size_t>(lines.back().indent, 1), ' '));
  std::string out(quote);
  for (std::size_t at = 0; at < encoded.size(); ++at) {
    if (std::ranges::binary_search(breaks.by_backslash, at))
      out += concat('\\', new_line, encoded[at] == ' ' ? "\\" : "");
    if (const auto old = breaks.respelled.find(at); old != breaks.respelled.end()) {
      out += old->second.written;
      at += old->second.text.size() - 1;
    } else if (std::ranges::binary_search(breaks.at_spaces, at)) {
      out += new_line;
    } else if (encoded[at] == '\n') {
      // A run of line ends in the text is that many empty lines in the file.
      out += line_end;
      if (!encoded.substr(at + 1, 1).starts_with('\n')) out += new_line;
    } else {
      out += encoded[at];
    }
    check_size(out.size());
  }
  out += quote;
  if (reads_as(out, text)) return out;
  return form == Form::double_quoted ? std::optional(concat('"', between_quotes(text, form), '"'))
                                     : std::nullopt;
}

}  // namespace

ScalarText changed_scalar(const Document& document, Index element, const Node& value,
                          Context context, std::size_t column, const Indentation& style) {
  auto fresh = new_scalar(value, context, column, style.step);
  if (!value.is_string() || !document[element].is_scalar()) return fresh;
  const auto text = unquote(value.json());
  if (document[element].is_block_scalar()) {
    return !text.empty() && is_printable(text)
               ? changed_block(document, element, text, column, style)
               : fresh;
  }
  // Quotes around text that a block could have held were a person's choice, and stay.
  const auto old = document.text(element);
  if (!fresh.lines.empty() && (old.find('\n') == nowhere || !is_printable(old))) return fresh;
  auto same_style = changed_inline(document, element, text, context, style.line_end);
  return same_style ? ScalarText{std::move(*same_style)} : fresh;
}

}  // namespace tandem::detail::text::yaml
