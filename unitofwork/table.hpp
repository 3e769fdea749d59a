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

#include "backends/files/project_folder.hpp"
#include "unitofwork/entry.hpp"
#include "unitofwork/probe.hpp"
#include "unitofwork/snapshot.hpp"

namespace tandem::detail {

/// One collection in one place, as a unit sees it: its part of the identity map, and what was read.
class Table {
 public:
  using EntryPtr = std::shared_ptr<Entry>;

  /// In the database if `view` is null; otherwise in the project folder of that ref.
  Table(Snapshot& snapshot, const Collection& collection, ProjectPath path, RefView* view,
        std::string folder);
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;

  [[nodiscard]] const Collection& collection() const { return *home_->collection; }
  [[nodiscard]] const std::shared_ptr<const Home>& home() const { return home_; }
  [[nodiscard]] const ProjectPath& path() const { return home_->path; }
  /// Null in the database.
  [[nodiscard]] RefView* view() const { return view_; }
  /// At the snapshot, until that ends.
  [[nodiscard]] Source& source() { return *source_; }
  [[nodiscard]] std::vector<Probe>& probes() { return probes_; }
  /// In the order that they were first met.
  [[nodiscard]] const std::vector<EntryPtr>& entries() const { return entries_; }

  /// For a table in Git.
  [[nodiscard]] const std::string& folder() const { return folder_; }
  [[nodiscard]] ProjectFolder project_folder(const Oid& commit) const;
  [[nodiscard]] DocumentFolder& files() { return *files_; }
  [[nodiscard]] bool holds_project() const { return holds_project_; }

  /// Null if the unit has not met the id.
  [[nodiscard]] Entry* known(std::string_view id) const;
  /// These give an entry whether or not the document exists. They throw NewerFormat.
  [[nodiscard]] EntryPtr load(std::string_view id);
  void load_all(std::span<const std::string_view> ids);
  /// As load(), but quick for a run of ids that are all new.
  [[nodiscard]] EntryPtr load_to_write(std::string_view id);
  /// For an id that was just generated.
  [[nodiscard]] EntryPtr assume_absent(std::string_view id);
  /// The entry of a document that a query found.
  [[nodiscard]] EntryPtr adopt(std::shared_ptr<const Record> record);
  /// For a table in Git: adds or replaces a document with exactly this file.
  void put_file(std::string_view id, std::string bytes);

  /// Notes a put or a removal that may turn out to change nothing. The caller meant the document to
  /// end up that way whatever it was, so it conflicts with other writers as a change would.
  void note_overwrite(const Entry& entry) { overwritten_.insert(&entry); }
  [[nodiscard]] const std::unordered_set<const Entry*>& overwritten() const { return overwritten_; }

  /// Throws UsageError at a tag or a commit.
  void check_writable() const;

 private:
  EntryPtr insert(EntryPtr entry);
  [[nodiscard]] bool in_gap(std::string_view id);

  Core* core_;
  std::shared_ptr<const Home> home_;
  RefView* view_;
  std::string folder_;
  bool holds_project_ = true;
  std::unique_ptr<DocumentFolder> files_;
  std::unique_ptr<Source> source_;
  std::vector<Probe> probes_;
  std::vector<EntryPtr> entries_;
  /// Into entries_.
  std::unordered_map<std::string_view, std::size_t> places_;
  std::unordered_set<const Entry*> overwritten_;
  std::size_t new_in_a_row_ = 0;
  /// From each key up to its value, or to the end, no id is stored.
  std::map<std::string, std::optional<std::string>, std::less<>> gaps_;
};

}  // namespace tandem::detail
