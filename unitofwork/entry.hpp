#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <string>

#include "documentstore/collection.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem::detail {

/// Where documents live. A handle that outlasts its Storage keeps this, and may use only the path.
struct Home {
  const Collection* collection;
  /// The ref is empty in the database.
  ProjectPath path;
  std::shared_ptr<const void> keeps_type_alive;

  /// For messages: `runbooks "restart" in acme/web@main`.
  [[nodiscard]] std::string title(std::string_view id) const;
};

/// One id as a unit knows it: what was stored, and the one object that stands for it now.
struct Entry {
  Entry(std::shared_ptr<const Home> where, std::string_view key);
  Entry(const Entry&) = delete;
  Entry& operator=(const Entry&) = delete;
  ~Entry();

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
  /// The document now, with the keys that its type does not know. These throw InvalidDocument.
  [[nodiscard]] std::string json() const;
  /// `stored_file` is what `stored` was read from, if anything.
  [[nodiscard]] std::string file(std::optional<std::string> stored_file) const;

  // First, since it keeps the type of the values alive.
  const std::shared_ptr<const Home> home;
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
  bool probed = false;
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

  [[nodiscard]] const Collection& collection() const { return *home->collection; }
  template <class Work>
  auto guarded(Work work) const;
  void set_value(void* from);
  void read_json(std::string_view text);
  void refresh_mirror();
  void synchronise();

  std::unique_ptr<Replacement> replacement_;
  std::unique_ptr<Mirror> mirror_;
};

/// A copy that no unit watches.
[[nodiscard]] Handle read_only_handle(std::shared_ptr<const Home> home,
                                      std::shared_ptr<const Record> record, Form form);

}  // namespace tandem::detail
