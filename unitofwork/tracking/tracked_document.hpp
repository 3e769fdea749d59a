#pragma once

#include <array>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "documentstore/schema/collection.hpp"
#include "support/strings.hpp"
#include "tandem/unit_of_work.hpp"
#include "unitofwork/tracking/store_filter.hpp"
#include "unitofwork/tracking/tracked_secrets.hpp"

namespace tandem::detail {

/// A collection and the path that it is used at. A handle that outlives its Storage still has this.
struct CollectionLocation {
  const Collection* collection;
  /// The ref is empty if the documents are in the database.
  ProjectPath path;
  std::shared_ptr<const Collections> keeps_collection_alive;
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
  /// What the program put in place of the stored document. It, and not `stored`, then supplies the
  /// keys that the struct does not know.
  struct Replacement {
    std::optional<Record> record{};
    std::optional<std::string> file{};
  };
  /// A copy of the object, and the result of comparison_text() when it was made.
  struct Checkpoint {
    Value value;
    std::string text;
  };
  /// All that the program can change about the document, for a savepoint to go back to.
  struct State {
    bool present = false;
    bool overwritten = false;
    /// Null if the object is as it was read.
    std::shared_ptr<const Checkpoint> checkpoint{};
    std::shared_ptr<const Replacement> replacement{};
    std::exception_ptr unreadable{};
    std::string file_name{};
    std::optional<bool> executable{};
    FilterWatch watch{};
  };

  TrackedDocument(std::shared_ptr<const CollectionLocation> where, std::string_view key);
  TrackedDocument(const TrackedDocument&) = delete;
  TrackedDocument& operator=(const TrackedDocument&) = delete;
  ~TrackedDocument();

  void set_stored(std::shared_ptr<const Record> record);
  void set_unreadable(std::string_view stored_version, std::exception_ptr error);

  /// Returns the struct or the JSON, or null if the document is absent. If the stored document
  /// could not be read, throws the error that reading it gave.
  [[nodiscard]] void* object(Form form);
  /// Replaces the contents by moving from `document`, which is a struct or JSON as `form` says.
  void assign(Form form, void* document);
  /// Replaces the contents with a record, and makes the commit write exactly these bytes as its
  /// file. They must be in the syntax of `file_name`, if that is set, or else of the stored file.
  void assign_file(std::string bytes, Record record);
  void remove();

  /// Copies the object only if it has changed since the last call. Throws as change() does.
  [[nodiscard]] State save();
  [[nodiscard]] State state_as_read() const;
  /// Goes back to a state. The object keeps its address, and is not touched unless it differs.
  void restore(const State& state);

  /// Whether the document is present and passes the filter, which may be null. Throws as object()
  /// does, if there is a filter.
  [[nodiscard]] bool is_visible_through(const StoreFilter* filter);
  /// Notes that the next edits come through a store with this filter, or with none.
  void use_through(const StoreFilter* filter);
  /// The filter whose store was used to edit the document out of that filter, or null.
  [[nodiscard]] const StoreFilter* broken_filter();

  /// The stored document, in the form that `object` has. Null if there is none. Thread-safe.
  [[nodiscard]] const void* original(Form form);
  [[nodiscard]] Form form_of(const void* object) const;
  /// The values that differ from the stored document, which must be readable and still present.
  [[nodiscard]] std::vector<text::Difference> differences() const;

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
  /// Like json(), for the stored document, which must exist and be readable.
  [[nodiscard]] std::string stored_json() const;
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
  /// Set by a put or a removal that may turn out to change nothing. The caller meant the document
  /// to end up that way whatever it was, so it conflicts with other writers as a change would.
  bool overwritten = false;
  /// Set once the commit has found that it must write the document.
  bool written = false;
  /// Set from when a filtered store gives the document out until the unit ends.
  bool is_watched = false;
  /// The file name, inside the collection's folder, that a merge or a conversion chose. If it is
  /// empty, the commit chooses.
  std::string file_name;
  std::optional<bool> executable;

 private:
  /// The document as JSON, and copies of both forms from when they last agreed.
  struct JsonForm {
    nlohmann::json tree{};
    std::string agreed_text{};
    Value agreed_value{};
    std::string agreed_own_text{};
  };
  /// What few documents need. It is kept apart so that the others stay small.
  struct RareState {
    std::exception_ptr read_error{};
    std::shared_ptr<const Checkpoint> checkpoint{};
    FilterWatch watch{};
    /// Handles on the stored document, by Form.
    std::array<Handle, 2> originals{};
  };

  [[nodiscard]] const Collection& collection() const { return *location->collection; }
  /// Calls `work`, and turns a codec or syntax error into an InvalidDocument that names this
  /// document.
  template <class Work>
  auto naming_errors(Work work) const {
    try {
      return work();
    } catch (const Fault& fault) {
      throw InvalidDocument(concat(location->title(id), ": ", fault.sentence()));
    } catch (const text::Malformed& error) {
      throw InvalidDocument(concat(location->title(id), ": ", error.what()));
    }
  }
  /// The record that `value` was read from, or null.
  [[nodiscard]] const Record* base() const;
  /// False if `value` is certain to be as it was read.
  [[nodiscard]] bool may_be_edited() const;
  /// The JSON of `value` if its type may share state through pointers, and otherwise empty. Two
  /// such values that were read from one text can differ (a set of pointers does, in its order), so
  /// a value is first compared with its own earlier text.
  [[nodiscard]] std::string comparison_text() const;
  [[nodiscard]] bool differs_from(const Value& earlier, const std::string& earlier_text) const;
  [[nodiscard]] bool edited_since(const Value& earlier, const std::string& earlier_text) const;
  [[nodiscard]] std::string unchecked_json() const;
  [[nodiscard]] Record read_back(std::string_view json) const;
  void assign_references(void* object) const;
  void set_value(void* from);
  void read_json(std::string_view text);
  void note_agreement(std::string text);
  void refresh_json_form();
  void reconcile_forms();
  [[nodiscard]] bool has_json_edit() const;
  void hand_watch_to(const StoreFilter* filter);
  /// A deep copy that shares no state with `object`.
  [[nodiscard]] Value unshared_copy(const Value& object) const;
  [[nodiscard]] RareState& rare();

  /// Whether the program has been given the struct, and so may have edited it.
  bool struct_given_ = false;
  /// The result of comparison_text() when the document was read.
  std::string text_as_read_;
  std::shared_ptr<const Replacement> replacement_;
  std::unique_ptr<JsonForm> json_form_;
  std::unique_ptr<RareState> rare_;
};

/// A handle on a record that no unit tracks, for untracked queries and for old versions.
[[nodiscard]] Handle read_only_handle(std::shared_ptr<const CollectionLocation> location,
                                      std::shared_ptr<const Record> record, Form form);

}  // namespace tandem::detail
