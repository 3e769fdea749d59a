#include "documentstore/formats/tree/encoding.hpp"
#include "documentstore/schema/document_splitter.hpp"

namespace tandem {
namespace detail {

class DocumentScanner {
 public:
  DocumentScanner(std::istream& stream, std::string file, std::optional<FileFormat> format)
      : input_(stream, std::move(file)), format_(format) {}

  std::optional<DocumentText> next() {
    if (!format_) format_ = detected_format();
    if (!splitter_)
      splitter_ = format_ == FileFormat::yaml ? split_yaml(input_) : split_json(input_);
    return splitter_->next();
  }

 private:
  FileFormat detected_format() {
    constexpr std::size_t most_space = std::size_t{1} << 16U;
    input_.skip_mark();
    const auto start = input_.ahead(most_space);
    const auto first = start.substr(text::leading_space(start).size(), 1);
    const bool is_json = first.empty() || first.find_first_of("{[/,\x1A") == 0;
    return is_json ? FileFormat::json : FileFormat::yaml;
  }

  InputText input_;
  std::optional<FileFormat> format_;
  std::unique_ptr<DocumentSplitter> splitter_;
};

}  // namespace detail

DocumentReader::DocumentReader(std::istream& stream, std::string file,
                               std::optional<FileFormat> format)
    : scanner_(std::make_unique<detail::DocumentScanner>(stream, std::move(file), format)) {}
DocumentReader::DocumentReader(DocumentReader&& other) noexcept = default;
DocumentReader& DocumentReader::operator=(DocumentReader&& other) noexcept = default;
DocumentReader::~DocumentReader() = default;

std::optional<DocumentText> DocumentReader::next() {
  if (!scanner_) throw UsageError("this DocumentReader has been moved from");
  return scanner_->next();
}

}  // namespace tandem
