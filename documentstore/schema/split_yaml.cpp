#include "documentstore/formats/tree/encoding.hpp"
#include "documentstore/schema/document_splitter.hpp"
#include "documentstore/schema/inspection.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

// A YAML document ends at a line that starts with `---` or `...`, and an element of a top-level
// list at the next dash in the list's column. Those markers are replaced with spaces, so that each
// piece is a mapping whose columns are as they were in the stream.
class YamlSplitter final : public DocumentSplitter {
 public:
  explicit YamlSplitter(InputText& input) : input_(input) {}

  std::optional<DocumentText> next() override {
    for (auto piece = next_piece(); piece; piece = next_piece()) {
      try {
        piece->json = text::yaml_syntax.to_json(piece->text);
      } catch (const text::Malformed& error) {
        refuse_input(located(piece->start, error.position), error.what());
      }
      if (piece->json.starts_with('{')) return piece;
      if (piece->json == "[]") continue;
      refuse_input(piece->start,
                   "expected a JSON object or a YAML mapping, found " +
                       quote(piece->text.substr(0, piece->text.find_first_of("\r\n"))));
    }
    return std::nullopt;
  }

 private:
  bool is_next(std::string_view token, std::size_t offset) {
    const auto ahead = input_.ahead(offset + token.size() + 1).substr(offset);
    return ahead.starts_with(token) && (ahead == token || text::is_space(ahead.back()));
  }

  std::size_t indentation() {
    std::size_t count = 0;
    while (count < limits::document_bytes && input_.ahead(count + 1).substr(count) == " ") ++count;
    return count;
  }

  // Stops one byte past the size limit, which is enough for the parser to refuse the document.
  void take_line(std::string& text) {
    while (text.size() <= limits::document_bytes && !input_.at_end()) {
      text += input_.take();
      if (input_.here().column == 1 && text::is_line_end(text.back())) break;
    }
  }

  std::optional<DocumentText> next_piece() {
    std::optional<DocumentText> piece;
    while (!piece || piece->text.size() <= limits::document_bytes) {
      input_.skip_mark();
      if (input_.at_end()) break;
      const std::size_t indent = indentation();
      const bool is_marker = is_next("---", 0) || is_next("...", 0);
      const bool is_element =
          is_next("-", indent) && (list_column_ ? list_column_ == indent : !piece);
      if (piece && (is_marker || is_element)) break;
      if (piece) {
        take_line(piece->text);
        continue;
      }
      DocumentText first{.start = input_.here(), .format = FileFormat::yaml};
      take_line(first.text);
      if (is_marker) list_column_.reset();
      if (is_element) list_column_ = indent;
      if (is_marker || is_element) std::fill_n(first.text.data() + indent, is_marker ? 3 : 1, ' ');
      const auto content =
          std::string_view(first.text).substr(text::leading_space(first.text).size());
      const bool is_trivia =
          content.empty() || content.starts_with('#') || first.text.starts_with('%');
      if (is_element || !is_trivia || first.text.size() > limits::document_bytes)
        piece = std::move(first);
    }
    return piece;
  }

  InputText& input_;
  std::optional<std::size_t> list_column_;
};

}  // namespace

std::unique_ptr<DocumentSplitter> split_yaml(InputText& input) {
  return std::make_unique<YamlSplitter>(input);
}

}  // namespace tandem::detail
