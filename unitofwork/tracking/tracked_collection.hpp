#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "backends/git_documents/project_folder.hpp"
#include "unitofwork/tracking/query_check.hpp"
#include "unitofwork/tracking/snapshot.hpp"
#include "unitofwork/tracking/tracked_document.hpp"

namespace tandem::detail {

/// One collection in one place, as a unit sees it: its part of the identity map, and what was read.
class TrackedCollection {
 public:
  using DocumentPtr = std::shared_ptr<TrackedDocument>;

  /// In the database if `view` is null; otherwise in the project folder of that ref.
  TrackedCollection(Snapshot& snapshot, const Collection& collection, ProjectPath path,
                    TrackedRef* view, std::string folder);
  TrackedCollection(const TrackedCollection&) = delete;
  TrackedCollection& operator=(const TrackedCollection&) = delete;

  [[nodiscard]] const Collection& collection() const { return *location_->collection; }
  [[nodiscard]] const std::shared_ptr<const CollectionLocation>& location() const {
    return location_;
  }
  [[nodiscard]] const ProjectPath& path() const { return location_->path; }
  /// Null in the database.
  [[nodiscard]] TrackedRef* view() const { return view_; }
  /// At the snapshot, until that ends.
  [[nodiscard]] Source& source() { return *source_; }
  [[nodiscard]] std::vector<QueryCheck>& query_checks() { return query_checks_; }
  /// In the order that they were first met.
  [[nodiscard]] const std::vector<DocumentPtr>& entries() const { return entries_; }

  /// For a table in Git.
  [[nodiscard]] const std::string& folder() const { return folder_; }
  [[nodiscard]] ProjectFolder project_folder(const Oid& commit) const;
  [[nodiscard]] DocumentFolder& files() { return *files_; }
  [[nodiscard]] bool holds_project() const { return holds_project_; }

  /// Null if the unit has not met the id.
  [[nodiscard]] TrackedDocument* known(std::string_view id) const;
  /// These give an entry whether or not the document exists. They throw NewerFormat.
  [[nodiscard]] DocumentPtr load(std::string_view id);
  void load_all(std::span<const std::string_view> ids);
  /// As load(), but quick for a run of ids that are all new.
  [[nodiscard]] DocumentPtr load_to_write(std::string_view id);
  /// For an id that was just generated.
  [[nodiscard]] DocumentPtr assume_absent(std::string_view id);
  /// The entry of a document that a query found.
  [[nodiscard]] DocumentPtr track(std::shared_ptr<const Record> record);
  /// For a table in Git: adds or replaces a document with exactly this file.
  void put_file(std::string_view id, std::string bytes);

  /// Notes a put or a removal that may turn out to change nothing. The caller meant the document to
  /// end up that way whatever it was, so it conflicts with other writers as a change would.
  void note_overwrite(const TrackedDocument& entry) { overwritten_.insert(&entry); }
  [[nodiscard]] const std::unordered_set<const TrackedDocument*>& overwritten() const {
    return overwritten_;
  }

  /// Throws UsageError at a tag or a commit.
  void check_writable() const;

 private:
  DocumentPtr insert(DocumentPtr entry);
  [[nodiscard]] bool in_gap(std::string_view id);

  Runtime* runtime_;
  std::shared_ptr<const CollectionLocation> location_;
  TrackedRef* view_;
  std::string folder_;
  bool holds_project_ = true;
  std::unique_ptr<DocumentFolder> files_;
  std::unique_ptr<Source> source_;
  std::vector<QueryCheck> query_checks_;
  std::vector<DocumentPtr> entries_;
  /// Into entries_.
  std::unordered_map<std::string_view, std::size_t> places_;
  std::unordered_set<const TrackedDocument*> overwritten_;
  std::size_t new_in_a_row_ = 0;
  /// From each key up to its value, or to the end, no id is stored.
  std::map<std::string, std::optional<std::string>, std::less<>> gaps_;
};

}  // namespace tandem::detail
