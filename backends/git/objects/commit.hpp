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
  /// Valid UTF-8, as is the author, whatever the commit holds.
  std::string message{};
};

/// One path of a new commit: new content, an object that exists, or (with neither) a removal.
struct FileEdit {
  std::string path;
  std::optional<std::string> content{};
  /// With content, its mode if the file is not to be a plain one.
  Object object{};
};

struct CommitDraft {
  /// The edits apply to the tree of the first; a root commit has none.
  std::vector<Oid> parents{};
  /// Each path at most once. Folders appear and vanish as needed; removing what is absent does
  /// nothing. A path through a file, or a file over a folder that is not emptied, is a UsageError.
  std::vector<FileEdit> edits{};
  Author author{};
  Author committer{};
  TimePoint time{};
  std::string message{};
  CommitSigner sign{};
};

/// Throws UsageError for an author that Git cannot record as given.
void check_author(const Author& author);
/// Signed, if the draft has a signer. Throws UsageError for what Git cannot record.
[[nodiscard]] std::string encode_commit(const CommitDraft& draft, const Oid& tree);
/// Takes whatever Git would show. Throws InvalidDocument if there is no tree.
[[nodiscard]] Commit decode_commit(const Oid& id, std::string_view raw);

}  // namespace tandem::detail
