#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "backends/git_documents/document_folder.hpp"
#include "query/source.hpp"
#include "unitofwork/tracking/tracked_document.hpp"
#include "unitofwork/tracking/tracked_refs.hpp"

namespace tandem::detail {

/// One change that a commit makes to a document.
struct Write {
  TrackedDocument* document;
  ChangeKind kind;
  /// The row's JSON or the file's bytes, and the version that they get. Both are empty for a
  /// removal.
  std::string text{};
  std::string version{};
  /// For a file, the syntax of `text`.
  FileFormat syntax = FileFormat::json;
};

/// Who commits, when and why: what Git commits and history rows record beside the documents.
struct Authorship {
  Author author;
  TimePoint time;
  /// The unit's own message, without trailing white space. It may be empty.
  std::string_view message;
};

/// Where one collection of one project is stored: in rows (RowBackend) or in files on a Git ref
/// (FileBackend). A unit reads and writes documents through this interface, so tracking, queries
/// and constraints are the same code for both.
class CollectionBackend {
 public:
  virtual ~CollectionBackend() = default;

  /// The stored documents as of the unit's snapshot. It can be used until the snapshot ends.
  [[nodiscard]] virtual Source& source() = 0;
  /// The branch, tag or commit that has the files; null for rows.
  [[nodiscard]] virtual TrackedRef* ref() const { return nullptr; }
  /// Throws UsageError if documents cannot be written here.
  virtual void check_writable() const {}
  /// For bulk inserts: true if no stored document has this id. False means "look it up".
  [[nodiscard]] virtual bool is_surely_absent(std::string_view /*id*/) { return false; }
  /// The file that a stored document was read from; nothing for a row or a new document.
  [[nodiscard]] virtual std::optional<DocumentFile> stored_file(
      const TrackedDocument& /*document*/) {
    return std::nullopt;
  }
  /// Sets the text and the version of an addition or a modification. Throws InvalidDocument.
  virtual void serialize(Write& write) = 0;
  /// Writes the database's part of these changes, in the commit's write transaction.
  virtual void write(Connection& /*connection*/, std::span<const Write> /*writes*/,
                     const Authorship& /*authorship*/) {}
};

/// One line for a commit message: `Update web/runbooks/restart`. `folder` is the project's folder.
[[nodiscard]] inline std::string describe_write(std::string_view folder, const Write& write) {
  constexpr std::array<std::string_view, 3> verbs{"Add ", "Update ", "Remove "};
  const auto& id = write.document->id;
  return concat(verbs.at(static_cast<std::size_t>(write.kind)),
                path_in(folder, write.document->location->collection->name()), '/',
                has_control_character(id) ? quote(id) : id);
}

}  // namespace tandem::detail
