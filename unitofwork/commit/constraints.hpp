#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "unitofwork/commit/changes.hpp"

// The schema's `validate`, `unique` and `references` constraints. They are checked here, against a
// unit's snapshot, and not by the database, so that they mean the same in Git. Each lookup leaves a
// QueryCheck, so a commit conflicts if its answer changes.
namespace tandem::detail {

/// The documents of one collection to check. Every other document is taken as the snapshot has it,
/// unless the unit writes it.
struct Candidates {
  struct Saved {
    std::string_view id;
    const void* value;
    /// What the document was, or null. Values that have not changed need not be unique.
    const void* before = nullptr;
  };
  /// A commit fails if a rule throws, or if a row that it must compare with cannot be read. A check
  /// of stored documents goes on. Unreadable files are always skipped, or one of them would block
  /// every write to its collection.
  enum class Source { commit, store };

  TrackedCollection* tracked;
  std::vector<Saved> saved{};
  std::span<const std::string_view> removed{};
  Source source = Source::commit;
};

void find_violations(Unit& unit, const Candidates& candidates, std::vector<Violation>& found);

/// Throws ConstraintViolation if the unit's changes break any constraint, or a store's filter.
void check_constraints(Unit& unit, const Changes& changes);

[[nodiscard]] Violation filter_violation(const TrackedDocument& document,
                                         const StoreFilter& filter);

}  // namespace tandem::detail
