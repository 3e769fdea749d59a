#pragma once

#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "backends/git_documents/document_folder.hpp"
#include "tandem/branches.hpp"

// Compares and merges the versions that one document has at different commits. Documents are
// compared by meaning, after migrating them and filling in defaults, so that reformatting a file or
// spelling out a default is neither a difference nor a conflict.
namespace tandem::detail {

/// A document as one commit has it.
struct DocumentAtCommit {
  /// The id of the file's Git blob, which is null if the commit lacks the document.
  Oid blob{};
  /// The file's path, relative to the collection's folder.
  std::string name{};
  bool executable = false;
  /// The file's bytes. Empty if the document is absent or unreadable.
  std::string file{};
  /// The syntax of `file`. It differs from what the name says once the file has been converted.
  const text::FileSyntax* syntax = &text::json_syntax;
  /// The document as JSON at the current schema version, with its defaults filled in. Empty if the
  /// document is absent or unreadable.
  std::string json{};
  /// The InvalidDocument that reading the file threw, or null if the file was readable.
  std::exception_ptr unreadable{};
};

/// Reads a document from a folder. An invalid file is recorded in the result and not thrown. Throws
/// NewerFormat.
[[nodiscard]] DocumentAtCommit read_document_at(DocumentFolder& folder, std::string_view id);

/// Lists the fields that differ, or returns std::nullopt if the two versions mean the same. The
/// caller fills in the result's collection and id.
[[nodiscard]] std::optional<DocumentDiff> diff_documents(const Collection& collection,
                                                         const DocumentAtCommit& before,
                                                         const DocumentAtCommit& after);

/// Gives a readable document's file another syntax, with its comments. The name stays. Throws
/// InvalidDocument if the file would be too large.
void convert_document(const DocumentFolder& folder, DocumentAtCommit& document, FileFormat format);
/// Converts three versions of a document to the syntax that their merged file will have. The two
/// functions below need that.
void unify_syntax(const DocumentFolder& folder, DocumentAtCommit& base, DocumentAtCommit& ours,
                  DocumentAtCommit& theirs);

/// A callback that decides one merge conflict, and returns true to take their value. Only the field
/// and the three values of the MergeConflict are filled in.
using TakesTheirs = std::function<bool(MergeConflict)>;

struct DocumentMergeRules {
  TakesTheirs takes_theirs;
  /// Either `by_line` or `whole`.
  MergeOptions::Text text = MergeOptions::Text::whole;
};

/// Merges three versions of a document, field by field. Throws InvalidDocument if the merged fields
/// do not make a valid document.
[[nodiscard]] DocumentAtCommit merge_documents(const DocumentFolder& folder, std::string_view id,
                                               const DocumentAtCommit& base,
                                               const DocumentAtCommit& ours,
                                               const DocumentAtCommit& theirs,
                                               const DocumentMergeRules& rules);

/// Takes the result of merge_documents(), which has the comments of one side only, and gives it the
/// merged comments of both sides. Throws InvalidDocument if the file would be too large.
[[nodiscard]] DocumentAtCommit with_merged_comments(const DocumentFolder& folder,
                                                    std::string_view id, DocumentAtCommit merged,
                                                    const DocumentAtCommit& base,
                                                    const DocumentAtCommit& ours,
                                                    const DocumentAtCommit& theirs);

}  // namespace tandem::detail
