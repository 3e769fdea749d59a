#pragma once

#include <memory>

#include "backends/git_documents/document_folder.hpp"
#include "query/source.hpp"

namespace tandem::detail {

/// The folder must outlive the source.
[[nodiscard]] std::unique_ptr<Source> open_files(DocumentFolder& folder);

}  // namespace tandem::detail
