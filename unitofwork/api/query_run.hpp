#pragma once

#include <unordered_set>
#include <vector>

#include "query/stream.hpp"
#include "unitofwork/tracking/unit.hpp"

// A query sees the unit's own uncommitted changes: the backend runs it on the stored documents, the
// evaluator runs it on the changed ones, and the two are merged.
namespace tandem::detail {

/// The collection in the query's scope or, with across_projects(), one for each project.
[[nodiscard]] std::vector<TrackedCollection*> collections_queried(const QuerySpec& spec);

/// The documents of one collection that the unit has changed or purged. They hide their stored
/// versions.
class Overlay {
 public:
  explicit Overlay(const TrackedCollection& tracked);

  /// The changed documents. Purged rows are not among them.
  [[nodiscard]] const std::vector<TrackedDocument*>& documents() const { return documents_; }
  [[nodiscard]] bool hides(std::string_view id) const {
    return (!ids_.empty() && ids_.contains(id)) || tracked_->is_purged(id);
  }
  /// The filter, made to leave out the purged rows too.
  [[nodiscard]] Condition without_purged(Condition filter) const;
  /// The filter, made to leave out every stored document that is hidden.
  [[nodiscard]] Condition without_hidden(Condition filter) const;
  /// How many stored documents fill the stage's skip and take, even if some are hidden.
  [[nodiscard]] std::uint64_t needed_for(const Stage& stage) const;
  /// This object and `spec` must outlive the result.
  [[nodiscard]] OnInvalid on_invalid(const QuerySpec& spec) const;

 private:
  const TrackedCollection* tracked_;
  std::vector<TrackedDocument*> documents_;
  std::unordered_set<std::string_view> ids_;
};

/// One iteration of a query.
class QueryRun final : public Results, public OpenQuery {
 public:
  QueryRun(const QuerySpec& spec, Plan plan, std::vector<TrackedCollection*> collections);
  QueryRun(const QueryRun&) = delete;
  QueryRun& operator=(const QueryRun&) = delete;
  ~QueryRun() override { spec_.unit->remove_query(*this); }

  void close() noexcept override { stream_ = nullptr; }
  Handle next() override;

  [[nodiscard]] Hit next_hit();
  /// Returns an empty handle if the document has been removed since the query began, or has left
  /// the store's filter.
  [[nodiscard]] Handle handle_for(Hit hit);

 private:
  Stream stored(std::size_t project, Stage stage);
  Stream overlaid(const Stage& stage);

  QuerySpec spec_;
  Plan plan_;
  std::vector<TrackedCollection*> collections_;
  std::vector<Overlay> overlays_;
  Stream stream_;
};

}  // namespace tandem::detail
