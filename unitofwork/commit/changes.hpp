#pragma once

#include <vector>

#include "unitofwork/tracking/unit.hpp"

// Collecting a unit's changes. TrackedDocument::change() decides whether each document has changed.
namespace tandem::detail {

struct CollectionChanges {
  TrackedCollection* tracked;
  std::vector<Write> writes{};
};

using Changes = std::vector<CollectionChanges>;

/// The documents that the unit has added, modified or removed, without their texts and versions.
[[nodiscard]] Changes find_changes(Unit& unit);
[[nodiscard]] std::vector<DocumentChange> list_changes(const Changes& changes);
/// Gives each write its text and version. Throws InvalidDocument or UsageError for a document that
/// cannot be written.
void serialize_changes(Changes& changes);

}  // namespace tandem::detail
