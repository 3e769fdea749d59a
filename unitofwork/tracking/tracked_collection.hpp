#pragma once

#include <memory>
#include <set>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "unitofwork/tracking/file_backend.hpp"
#include "unitofwork/tracking/purges.hpp"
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
  TrackedCollection(const TrackedCollection&) = delete;
  TrackedCollection& operator=(const TrackedCollection&) = delete;
  ~TrackedCollection();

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

  /// Returns a handle for a store with this filter, or with none. The handle is empty if the
  /// document does not exist for that store. Throws as TrackedDocument::object() does.
  [[nodiscard]] Handle hand_out(DocumentPtr document, Form form,
                                const std::shared_ptr<const StoreFilter>& filter);
  /// Whether any document has TrackedDocument::overwritten set.
  [[nodiscard]] bool has_overwrites() const;

  [[nodiscard]] Purges& purges() { return purges_; }
  [[nodiscard]] const Purges& purges() const { return purges_; }
  /// Whether a purge removes this row, and the unit has not met it since.
  [[nodiscard]] bool is_purged(std::string_view id) const {
    return purges_.contains(id) && !places_.contains(id);
  }
  /// Whether the unit has removed this stored document, by itself or in a purge.
  [[nodiscard]] bool has_removed(std::string_view id) const {
    const auto* document = known(id);
    return document != nullptr ? !document->present : is_purged(id);
  }
  /// Every id for which is_purged() holds.
  [[nodiscard]] std::vector<std::string_view> purged_ids() const;

  /// The documents' states, in their order, and the number of purges.
  struct State {
    std::vector<TrackedDocument::State> documents{};
    std::size_t purges = 0;
  };
  [[nodiscard]] State save();
  /// Documents that the unit has met since `state` stay tracked, as they were read.
  void restore(const State& state);

 private:
  DocumentPtr insert(DocumentPtr document);

  std::shared_ptr<const CollectionLocation> location_;
  std::unique_ptr<CollectionBackend> backend_;
  std::vector<QueryCheck> query_checks_;
  std::vector<DocumentPtr> documents_;
  /// The index in `documents_` of each id.
  std::unordered_map<std::string_view, std::size_t> places_;
  Purges purges_;
  /// Keeps alive the filters that the documents' handles and watches point to.
  std::set<std::shared_ptr<const StoreFilter>> filters_;
  std::size_t new_in_a_row_ = 0;
};

}  // namespace tandem::detail
