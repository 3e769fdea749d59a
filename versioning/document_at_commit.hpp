#pragma once

#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "backends/git_documents/document_folder.hpp"
#include "tandem/branches.hpp"

// Comparing and merging the forms that one document has at several commits.
namespace tandem::detail {

/// A document as one commit has it.
struct DocumentAtCommit {
  /// Null if it is absent.
  Oid blob{};
  /// Inside the collection's folder.
  std::string name{};
  bool executable = false;
  std::string file{};
  /// At the current schema version, with its defaults. Empty if it is absent or unreadable.
  std::string json{};
  /// An InvalidDocument.
  std::exception_ptr unreadable{};
};

/// Throws NewerFormat.
[[nodiscard]] DocumentAtCommit read_document_at(DocumentFolder& folder, std::string_view id);

/// Without its collection and id. Nothing if both mean the same.
[[nodiscard]] std::optional<DocumentDiff> diff_documents(const DocumentAtCommit& before,
                                                         const DocumentAtCommit& after);

/// Given a conflict that has only its field and values, says whether to take their side.
using TakesTheirs = std::function<bool(MergeConflict)>;

/// Three-way. Throws InvalidDocument if the merged fields make no document.
[[nodiscard]] DocumentAtCommit merge_documents(const DocumentFolder& folder, std::string_view id,
                                               const DocumentAtCommit& base,
                                               const DocumentAtCommit& ours,
                                               const DocumentAtCommit& theirs,
                                               const TakesTheirs& takes_theirs);

/// Takes the result of merge_documents(), which has the comments of one side only, and gives it the
/// merged comments of both sides. Throws InvalidDocument if the file would be too large.
[[nodiscard]] DocumentAtCommit with_merged_comments(const DocumentFolder& folder,
                                                    std::string_view id, DocumentAtCommit merged,
                                                    const DocumentAtCommit& base,
                                                    const DocumentAtCommit& ours,
                                                    const DocumentAtCommit& theirs);

}  // namespace tandem::detail
