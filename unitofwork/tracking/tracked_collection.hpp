#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "unitofwork/tracking/file_backend.hpp"
#include "unitofwork/tracking/query_check.hpp"

namespace tandem::detail {

/// One collection of one project, on one ref if it is in Git, as a unit sees it. It is the identity
/// map: each id that the unit meets gets one TrackedDocument, also if no such document exists. With
/// the checks that queries leave here, that is all that the commit needs to find the unit's changes
/// and to validate its reads.
class TrackedCollection {
 public:
  using DocumentPtr = std::shared_ptr<TrackedDocument>;

  TrackedCollection(std::shared_ptr<const CollectionLocation> location,
                    std::unique_ptr<CollectionBackend> backend)
      : location_(std::move(location)), backend_(std::move(backend)) {}

  [[nodiscard]] const Collection& collection() const { return *location_->collection; }
  [[nodiscard]] const std::shared_ptr<const CollectionLocation>& location() const {
    return location_;
  }
  [[nodiscard]] const ProjectPath& path() const { return location_->path; }
  [[nodiscard]] CollectionBackend& backend() const { return *backend_; }
  [[nodiscard]] Source& source() const { return backend_->source(); }
  [[nodiscard]] TrackedRef* ref() const { return backend_->ref(); }
  [[nodiscard]] bool in_git() const { return ref() != nullptr; }
  /// The backend of a collection that is in Git.
  [[nodiscard]] FileBackend& files() const { return dynamic_cast<FileBackend&>(*backend_); }
  [[nodiscard]] std::vector<QueryCheck>& query_checks() { return query_checks_; }
  /// The documents in the order that the unit first met them.
  [[nodiscard]] const std::vector<DocumentPtr>& documents() const { return documents_; }

  /// Returns null if the unit has not met the id.
  [[nodiscard]] TrackedDocument* known(std::string_view id) const;
  /// Reads the document unless the unit has met it, and tracks the id whether or not a document has
  /// it. Throws NewerFormat.
  [[nodiscard]] DocumentPtr load(std::string_view id);
  void load_all(std::span<const std::string_view> ids);
  /// Like load(), but saves statements when many new documents are added in a row.
  [[nodiscard]] DocumentPtr load_to_write(std::string_view id);
  /// Tracks an id that is known to be unused, such as a generated one, without reading it.
  [[nodiscard]] DocumentPtr assume_absent(std::string_view id);
  /// Tracks a document that a query found, unless the unit has met it before.
  [[nodiscard]] DocumentPtr track(std::shared_ptr<const Record> record);

  /// Notes a put or a removal that may turn out to change nothing. The caller meant the document to
  /// end up that way whatever it was, so it conflicts with other writers as a change would.
  void note_overwrite(const TrackedDocument& document) { overwritten_.insert(&document); }
  [[nodiscard]] const std::unordered_set<const TrackedDocument*>& overwritten() const {
    return overwritten_;
  }

 private:
  DocumentPtr insert(DocumentPtr document);

  std::shared_ptr<const CollectionLocation> location_;
  std::unique_ptr<CollectionBackend> backend_;
  std::vector<QueryCheck> query_checks_;
  std::vector<DocumentPtr> documents_;
  /// The index in `documents_` of each id.
  std::unordered_map<std::string_view, std::size_t> places_;
  std::unordered_set<const TrackedDocument*> overwritten_;
  std::size_t new_in_a_row_ = 0;
};

}  // namespace tandem::detail
