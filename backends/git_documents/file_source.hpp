#pragma once

#include <memory>

#include "backends/git_documents/document_folder.hpp"
#include "query/source.hpp"

namespace tandem::detail {

/// Returns a Source that answers queries from a collection's files in Git, using the in-memory
/// indexes of folder_index.hpp. The folder must outlive the source.
[[nodiscard]] std::unique_ptr<Source> open_files(DocumentFolder& folder);

}  // namespace tandem::detail
