#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/tree/edit_plan.hpp"
#include "documentstore/formats/yaml/edit.hpp"
#include "documentstore/formats/yaml/lines.hpp"
#include "documentstore/formats/yaml/syntax.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text::yaml {
namespace {

// Writes the entries of a root that was `{}`, in block style.
std::size_t grow_root(Edit& edit, const Node& meant) {
  const auto source = edit.document.source();
  const std::size_t start = edit.document.content(0);
  const auto before = edit.document.source(line_start(source, start), start);
  const Line rest(source, edit.document[0].end);
  edit.copy(0, start - trailing_space(before).size());
  if (!is_all_space(before)) {
    edit.out.scalar({}, rest.text);
  } else if (!rest.is_blank()) {
    edit.out.scalar({std::string(rest.content)}, {});
  }
  edit.out.entries(meant, 0);
  return rest.next;
}

std::string edited_text(const Document& document, const Node& written, const Tree& meant,
                        const std::vector<Index>& kept) {
  Edit edit(document, meant, kept);
  const Change root{0, &written, &meant.root()};
  const auto source = document.source();
  std::size_t reached = document[0].end;
  if (document[0].is_block_collection()) {
    reached = edit_block_root(edit, root);
  } else if (written.size == 0 && !has_line_end(document.source(document.content(0), reached))) {
    reached = grow_root(edit, meant.root());
  } else {
    edit.copy(0, document.content(0));
    edit_flow_collection(edit, root, 0);
  }
  const std::size_t marker = std::max(line_start(source, skip_trivia(source, reached)), reached);
  edit.out.trivia(document.source(reached, marker));
  edit.copy(marker, source.size());
  return std::move(edit.out).finish();
}

// The text of a file that ends inside a block scalar, with `-` in that block's header. The block
// then has the same value once a line end follows it.
std::string with_last_block_stripped(const Document& document) {
  std::string text(document.source());
  const Index last = document.size() - 1;
  if (!document[last].is_block_scalar() || line_end(text, document[last].end) + 2 < text.size())
    return text;
  const std::size_t start = document.content(last) + 1;
  const std::size_t size = document.header(last, 0).end - start;
  auto indicators = text.substr(start, size);
  std::erase_if(indicators, [](char c) { return !is_digit(c); });
  return text.replace(start, size, indicators + '-');
}

}  // namespace

std::optional<std::string> write_edited(const Tree& file, const Node& before, const Node& after,
                                        const Shape& shape) {
  const auto value = edited_value(file.root(), before, after);
  if (value.json == file.root().json()) return std::string(file.source());
  if (!file.root().is_container() || !file.root().is_same_kind(after)) return std::nullopt;
  const Tree meant(value.json, parse_json);
  const auto source = without_mark(file.source());
  const auto checked = [&](std::string_view edited) -> std::optional<std::string> {
    auto text = concat(file.source().substr(0, file.source().size() - source.size()), edited);
    try {
      std::string json;
      parse(text, shape, json, nullptr);
      if (json == value.json || equal(Tree(json, parse_json).root(), meant.root())) return text;
    } catch (const Malformed&) {  // NOLINT(bugprone-empty-catch): the text is not what was meant.
    }
    return std::nullopt;
  };
  const auto edit = [&](const Document& document) {
    return edited_text(document, file.root(), meant, value.kept);
  };
  if (is_line_end(source.back())) return checked(edit(Document(source)));

  // The editor works in whole lines, so a missing final line end is added, and taken off again
  // afterwards. That may change the value of a block scalar which is, or was, the last thing.
  const auto unended = [](std::string_view text) {
    return text.substr(0, previous_line_end(text, text.size()));
  };
  const auto ended = concat(source, first_line_end(source));
  const Document document(ended);
  if (auto text = checked(unended(edit(document)))) return text;
  const auto stripped = with_last_block_stripped(document);
  const auto edited = edit(Document(stripped));
  auto text = checked(unended(edited));
  return text ? text : checked(edited);
}

}  // namespace tandem::detail::text::yaml
