#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <string>

#include "documentstore/schema/collection.hpp"
#include "tandem/unit_of_work.hpp"
#include "unitofwork/tracking/tracked_secrets.hpp"

namespace tandem::detail {

/// A collection and the path that it is used at. A handle that outlives its Storage still has this,
/// and may then use only the path.
struct CollectionLocation {
  const Collection* collection;
  /// The ref is empty if the documents are in the database.
  ProjectPath path;
  std::shared_ptr<const void> keeps_type_alive;
  /// Null unless the documents can hold secrets.
  std::shared_ptr<TrackedSecrets> secrets{};

  /// Names a document in a message: `runbooks "restart" in acme/web@main`.
  [[nodiscard]] std::string title(std::string_view id) const;
  /// Like Collection::private_copy(), and the copy's secrets can be revealed.
  [[nodiscard]] Value private_copy(const Record& record) const;
};

/// The bytes of a document's file, and the syntax that they are in.
struct DocumentFile {
  const text::FileSyntax* syntax;
  std::string bytes;
};

/// One id as a unit knows it: the record that was stored, and the one object that the program
/// edits. Changes are detected here. There are no setters or dirty flags: change() compares the
/// object with the stored record, member by member.
///
/// A program may use the same document as its struct and as JSON. The two forms are brought into
/// agreement whenever either is handed out, and before the commit.
struct TrackedDocument {
  TrackedDocument(std::shared_ptr<const CollectionLocation> where, std::string_view key);
  TrackedDocument(const TrackedDocument&) = delete;
  TrackedDocument& operator=(const TrackedDocument&) = delete;
  ~TrackedDocument();

  void set_stored(std::shared_ptr<const Record> record);

  /// Returns the struct or the JSON, or null if the document is absent. If the stored document
  /// could not be read, throws the error that reading it gave.
  [[nodiscard]] void* object(Form form);
  /// Replaces the contents by moving from `document`, which is a struct or JSON as `form` says.
  void assign(Form form, void* document);
  /// Replaces the contents with a record, and makes the commit write exactly these bytes as its
  /// file. They must be in the syntax of `file_name`, if that is set, or else of the stored file.
  void assign_file(std::string bytes, Record record);
  void remove();

  /// What a commit would do to the document now; nothing if it is unchanged. Throws UsageError if
  /// the program has changed the id, or InvalidDocument.
  [[nodiscard]] std::optional<ChangeKind> change();
  /// Makes the commit store the new values of the document's secrets. Call it just before the
  /// document is serialized. Throws InvalidDocument.
  void keep_secrets();
  /// A deep copy of the struct. Throws InvalidDocument if storing it would slice an object.
  [[nodiscard]] Value copy_of_value() const;
  /// The document's present JSON, with any stored keys that its struct does not know. Throws
  /// InvalidDocument, also if the text could not be read back.
  [[nodiscard]] std::string json() const;
  /// Like json(), but as a file. If the file that the document was read from is given, the result
  /// is that file with only the changed values edited.
  [[nodiscard]] std::string file(const text::FileSyntax& syntax,
                                 std::optional<DocumentFile> stored_file) const;

  // This member comes first, since it keeps the type of the values below alive.
  const std::shared_ptr<const CollectionLocation> location;
  const std::string id;
  /// The stored version, which is empty if no document was stored.
  std::string version;
  /// The stored record, which is null if no document was stored or it cannot be read.
  std::shared_ptr<const Record> stored;
  std::exception_ptr unreadable;
  /// The object that the program edits. It stays after a removal, since handles point to it.
  Value value;
  bool present = false;
  /// Set if a query read the document. That query's check then validates the read.
  bool covered_by_query = false;
  /// Set once the commit has found that it must write the document.
  bool written = false;
  /// The file name, inside the collection's folder, that a merge or a conversion chose. If it is
  /// empty, the commit chooses.
  std::string file_name;
  std::optional<bool> executable;

 private:
  struct JsonForm;
  /// What the program put in place of the stored document. It, and not `stored`, then supplies the
  /// keys that the struct does not know.
  struct Replacement {
    std::optional<Record> record{};
    std::optional<std::string> file{};
  };

  [[nodiscard]] const Collection& collection() const { return *location->collection; }
  template <class Work>
  auto naming_errors(Work work) const;
  /// The record that `value` was read from, or null.
  [[nodiscard]] const Record* base() const;
  /// False if `value` is certain to be as it was read.
  [[nodiscard]] bool may_be_edited() const;
  /// The JSON of `value` if its type may share state through pointers, and otherwise empty. Two
  /// such values that were read from one text can differ (a set of pointers does, in its order), so
  /// a value is first compared with its own earlier text.
  [[nodiscard]] std::string comparison_text() const;
  [[nodiscard]] bool edited_since(const Value& earlier, const std::string& earlier_text) const;
  [[nodiscard]] std::string unchecked_json() const;
  [[nodiscard]] Record read_back(std::string_view json) const;
  void assign_references(void* object) const;
  void set_value(void* from);
  void read_json(std::string_view text);
  void note_agreement(std::string text);
  void refresh_json_form();
  void reconcile_forms();

  /// Whether the program has been given the struct, and so may have edited it.
  bool struct_given_ = false;
  /// The result of comparison_text() when the document was read.
  std::string text_as_read_;
  std::unique_ptr<Replacement> replacement_;
  std::unique_ptr<JsonForm> json_form_;
};

/// A handle on a record that no unit tracks, for untracked queries and for old versions.
[[nodiscard]] Handle read_only_handle(std::shared_ptr<const CollectionLocation> location,
                                      std::shared_ptr<const Record> record, Form form);

}  // namespace tandem::detail
