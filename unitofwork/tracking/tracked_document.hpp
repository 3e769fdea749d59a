#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <string>

#include "documentstore/schema/collection.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem::detail {

/// Where documents live. A handle that outlasts its Storage keeps this, and may use only the path.
struct CollectionLocation {
  const Collection* collection;
  /// The ref is empty in the database.
  ProjectPath path;
  std::shared_ptr<const void> keeps_type_alive;

  /// For messages: `runbooks "restart" in acme/web@main`.
  [[nodiscard]] std::string title(std::string_view id) const;
};

/// One id as a unit knows it: what was stored, and the one object that stands for it now.
struct TrackedDocument {
  TrackedDocument(std::shared_ptr<const CollectionLocation> where, std::string_view key);
  TrackedDocument(const TrackedDocument&) = delete;
  TrackedDocument& operator=(const TrackedDocument&) = delete;
  ~TrackedDocument();

  void set_stored(std::shared_ptr<const Record> record);

  /// The typed object or its JSON, up to date with each other; null if the document is absent.
  /// Throws what reading it threw.
  [[nodiscard]] void* object(Form form);
  /// Moves from the document.
  void assign(Form form, void* document);
  /// For a document in Git: these bytes are to be its file.
  void assign_file(std::string bytes, Record record);
  void remove();

  /// What committing would do. Throws UsageError for a changed id, or InvalidDocument.
  [[nodiscard]] std::optional<ChangeKind> change();
  /// The document now, with the keys that its type does not know. These throw InvalidDocument,
  /// also for text that could not be read back.
  [[nodiscard]] std::string json() const;
  /// `stored_file` is what `stored` was read from, if anything.
  [[nodiscard]] std::string file(std::optional<std::string> stored_file) const;

  // First, since it keeps the type of the values alive.
  const std::shared_ptr<const CollectionLocation> location;
  const std::string id;
  /// Empty if nothing was stored.
  std::string version;
  /// Null if nothing was stored, or it cannot be read.
  std::shared_ptr<const Record> stored;
  std::exception_ptr unreadable;
  /// Stays after a removal, for the handles that point to it.
  Value value;
  bool present = false;
  /// A query read it, and that query's check covers it.
  bool covered_by_query = false;
  /// The commit under way changes it.
  bool written = false;
  /// Where a merge puts its file, inside the collection's folder; empty leaves that to the commit.
  std::string file_name;
  std::optional<bool> executable;

 private:
  struct Mirror;
  /// Takes the place of `stored` as the source of unknown keys.
  struct Replacement {
    std::optional<Record> record{};
    std::optional<std::string> file{};
  };

  [[nodiscard]] const Collection& collection() const { return *location->collection; }
  template <class Work>
  auto guarded(Work work) const;
  /// What `value` was read from, if anything.
  [[nodiscard]] const Record* base() const;
  /// False if `value` is certain to be as it was read.
  [[nodiscard]] bool may_be_edited() const;
  /// The text of `value` if it may share state, else empty. Two such values that were read from one
  /// text can differ, as a set of pointers does in its order, so each is compared with itself
  /// first.
  [[nodiscard]] std::string own_text() const;
  [[nodiscard]] bool edited_since(const Value& earlier, const std::string& earlier_text) const;
  [[nodiscard]] std::string unchecked_json() const;
  [[nodiscard]] Record read_back(std::string_view json) const;
  void set_value(void* from);
  void read_json(std::string_view text);
  void note_agreement(std::string text);
  void refresh_mirror();
  void synchronise();

  /// Whether the program has had the typed object.
  bool lent_ = false;
  /// own_text() when `stored` was read.
  std::string text_as_read_;
  std::unique_ptr<Replacement> replacement_;
  std::unique_ptr<Mirror> mirror_;
};

/// A copy that no unit watches.
[[nodiscard]] Handle read_only_handle(std::shared_ptr<const CollectionLocation> location,
                                      std::shared_ptr<const Record> record, Form form);

}  // namespace tandem::detail
