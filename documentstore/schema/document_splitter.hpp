#pragma once

#include <memory>
#include <optional>

#include "documentstore/schema/input_text.hpp"
#include "tandem/tooling.hpp"

namespace tandem::detail {

/// Cuts a stream of one format into documents, holding one in memory at a time. It leaves each
/// document's syntax to the format's parser.
class DocumentSplitter {
 public:
  virtual ~DocumentSplitter() = default;
  /// Implements DocumentReader::next().
  [[nodiscard]] virtual std::optional<DocumentText> next() = 0;
};

/// `input` must outlive the splitter.
[[nodiscard]] std::unique_ptr<DocumentSplitter> split_json(InputText& input);
[[nodiscard]] std::unique_ptr<DocumentSplitter> split_yaml(InputText& input);

}  // namespace tandem::detail
