#pragma once

#include <vector>

#include "unitofwork/tracking/unit.hpp"

// Collecting a unit's changes. TrackedDocument::change() decides whether each document has changed.
namespace tandem::detail {

struct CollectionChanges {
  TrackedCollection* tracked;
  std::vector<Write> writes{};
  /// The rows that remove_all() removes without loading them; see purges.hpp.
  std::vector<std::string_view> purged{};
};

using Changes = std::vector<CollectionChanges>;

/// The documents that the unit has added, modified or removed, without their texts and versions.
[[nodiscard]] Changes find_changes(Unit& unit);
[[nodiscard]] std::vector<DocumentChange> list_changes(const Changes& changes);
/// See UnitOfWork::changed_fields().
[[nodiscard]] std::vector<FieldDiff> list_changed_fields(TrackedDocument& document);
/// Gives each write its text and version. Throws InvalidDocument or UsageError for a document that
/// cannot be written.
void serialize_changes(Changes& changes);
/// The rows of the change feed that report these changes, which must have been serialized.
[[nodiscard]] std::vector<FeedRow> feed_rows_for(Unit& unit, const Changes& changes);

}  // namespace tandem::detail
