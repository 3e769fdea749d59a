#pragma once

#include <string>
#include <vector>

#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {

struct Write {
  TrackedDocument* entry;
  ChangeKind kind;
  /// The row's JSON or the file's bytes, and the version that they get; empty for a removal.
  std::string text{};
  std::string version{};
};

struct CollectionChanges {
  TrackedCollection* table;
  std::vector<Write> writes{};
};

using Changes = std::vector<CollectionChanges>;

/// Without their texts and versions.
[[nodiscard]] Changes find_changes(Unit& unit);
[[nodiscard]] std::vector<DocumentChange> list_changes(const Changes& changes);
/// Gives them their texts and versions. Throws InvalidDocument, UsageError or Rejected for what
/// cannot be written.
void prepare_changes(Unit& unit, Changes& changes);

/// The edits that make these changes, all to tables of one branch, on top of a commit.
[[nodiscard]] std::vector<FileEdit> file_edits(const std::vector<const CollectionChanges*>& changes,
                                               const Oid& commit);
/// The unit's own message, or `usual`, or one that says what changed. It has no final newline.
[[nodiscard]] std::string message_for(const UnitOptions& options,
                                      const std::vector<const CollectionChanges*>& changes,
                                      std::string_view usual = {});

}  // namespace tandem::detail
