#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/objects/tree.hpp"
#include "tandem/clock.hpp"
#include "tandem/git.hpp"

namespace tandem::detail {

/// The size in bytes of the largest commit or tag object that Tandem reads or writes.
inline constexpr std::size_t largest_commit = std::size_t{16} << 20U;

struct Commit {
  Oid id{};
  Oid tree{};
  std::vector<Oid> parents{};
  Author author{};
  TimePoint time{};
  /// The message and the author are always valid UTF-8, even if the stored commit's bytes are not.
  std::string message{};
};

/// A change to one path in a new commit. The path gets `content` if that is set, or else the
/// existing object `object`. If neither is set, the path is removed.
struct FileEdit {
  std::string path;
  std::optional<std::string> content{};
  /// When `content` is set, only the mode of this object is used. The default is a plain file.
  Object object{};
};

/// Everything that is needed to write a new commit.
struct CommitDraft {
  /// The edits are applied to the tree of the first parent. A root commit has no parents.
  std::vector<Oid> parents{};
  /// Each path may be edited at most once. Folders are created and removed as needed, and removing
  /// a path that does not exist does nothing. Writing the commit throws UsageError for a path that
  /// leads through a file, and for a file that replaces a folder which the edits do not empty.
  std::vector<FileEdit> edits{};
  Author author{};
  Author committer{};
  TimePoint time{};
  std::string message{};
  CommitSigner sign{};
};

/// Throws UsageError if Git cannot record the author's name and email exactly as they are given.
void check_author(const Author& author);
/// Returns the content of the commit object, signed if the draft has a signer. Throws UsageError
/// for an author or a message that Git cannot record.
[[nodiscard]] std::string encode_commit(const CommitDraft& draft, const Oid& tree);
/// Parses a commit object, tolerating any malformed commit that Git itself would display. Throws
/// InvalidDocument if the commit names no tree.
[[nodiscard]] Commit decode_commit(const Oid& id, std::string_view raw);

}  // namespace tandem::detail
