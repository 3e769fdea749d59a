#pragma once

#include <functional>
#include <list>
#include <memory>
#include <string>
#include <string_view>
#include <typeinfo>
#include <vector>

#include "documentstore/codec/codec.hpp"
#include "documentstore/formats/file_syntax.hpp"
#include "tandem/detail/declaration.hpp"

namespace tandem::detail {

/// A committed document, decoded into its struct. It is immutable, so units of work share it.
struct Record {
  Value value;
  std::string version{};
  /// The JSON that the document was read from. It is kept only if it may hold something that the
  /// struct does not, such as unknown keys.
  std::string json{};
};

/// Where a document came from, for error messages: the path of its file, and the text to put after
/// that path, such as ` on acme/web@main`.
struct Origin {
  std::string file;
  std::string place{};
};

/// Resolves the keys that lead to a field, which may be nested, into struct members. Throws
/// UsageError if a key names no member.
[[nodiscard]] MemberPath member_path(const Type& type, const KeyPath& keys);

/// One collection of the schema, with its declaration checked and its keys resolved. It also reads
/// the collection's stored documents, and migrates those of older schema versions. Immutable.
class Collection {
 public:
  struct Index {
    std::vector<MemberPath> keys;
    bool unique = false;
  };
  struct Reference {
    MemberPath field;
    const Collection* target = nullptr;
  };

  /// Throws UsageError for a faulty declaration. references() stays empty until Collections, which
  /// knows the other collections, fills it in.
  explicit Collection(Declaration declaration);

  [[nodiscard]] const Declaration& declared() const { return declared_; }
  [[nodiscard]] const std::string& name() const { return declared_.name; }
  [[nodiscard]] const Type& type() const { return *envelope_.type; }
  [[nodiscard]] const Envelope& envelope() const { return envelope_; }
  /// The declared indexes, plus one for each reference field that holds a single id.
  [[nodiscard]] const std::vector<Index>& indexes() const { return indexes_; }
  [[nodiscard]] const std::vector<Reference>& references() const { return references_; }

  /// Tells the code that reads, edits and merges files what the type says about their values.
  [[nodiscard]] const text::Shape& shape() const { return *shape_; }

  /// Throws Fault if the id has a Converter that refuses it.
  [[nodiscard]] std::string id_of(const void* document) const {
    return key_text(*envelope_.id->type, envelope_.id->in(document));
  }

  /// Decodes a document from strict JSON, migrating it first if it has an older schema version.
  /// Throws Fault or NewerFormat.
  [[nodiscard]] Record read_json(std::string_view json, std::string_view id) const;
  /// Decodes a document from a file, as read_json() does from JSON. `origin` is called only to name
  /// the file in an error. Throws InvalidDocument or NewerFormat.
  [[nodiscard]] Record read_file(const text::FileSyntax& syntax, std::string_view file,
                                 std::string_view id, const std::function<Origin()>& origin) const;
  /// A file's value as strict JSON, at the schema version that the file has. Throws Malformed.
  [[nodiscard]] std::string file_json(const text::FileSyntax& syntax, std::string_view file) const;
  /// The error as it may be shown. If the collection has secrets, it repeats none of the file.
  [[nodiscard]] text::Malformed showable(const text::Malformed& error) const;
  /// Returns the whole document as JSON in Tandem's own spelling, with every default and any
  /// unknown keys.
  [[nodiscard]] std::string whole_json(const Record& record) const {
    return record.json.empty() ? encode(envelope_, record.value.get())
                               : normalise(envelope_, record.json);
  }
  /// Copies the record's struct deeply, so that changing the copy cannot change the shared record.
  /// Throws Fault.
  [[nodiscard]] Value private_copy(const Record& record) const;
  /// Migrates a document's strict JSON to the current schema version. Throws Fault or NewerFormat.
  [[nodiscard]] std::string upgrade_json(std::string_view json) const;
  /// Migrates a file to the current schema version, and changes no more of its text than the
  /// migration requires. The file must be one that read_file() accepts.
  [[nodiscard]] std::string upgrade_file(const text::FileSyntax& syntax, std::string file) const;
  /// Migrates a file as upgrade_file() does, and gives it another syntax, with its comments.
  [[nodiscard]] std::string convert_file(const text::FileSyntax& from, std::string file,
                                         const text::FileSyntax& to) const {
    return &from == &to ? file : to.convert(upgrade_file(from, std::move(file)), from, shape());
  }

 private:
  friend class Collections;

  /// Requires a syntax that has FileSyntax::migrate. Throws Fault, Malformed or NewerFormat.
  [[nodiscard]] text::MigratedFile migrate(const text::FileSyntax& syntax,
                                           std::string_view file) const;
  void add_index(Index index);

  Declaration declared_;
  Envelope envelope_;
  std::shared_ptr<const text::Shape> shape_;
  std::vector<Index> indexes_;
  std::vector<Reference> references_;
};

/// Throws InvalidDocument with a message that starts with the file and position. A line of 0 leaves
/// the position out.
[[noreturn]] void throw_invalid(const Origin& origin, text::Position position,
                                const std::string& cause);

/// All the collections of one Storage, with the references between them resolved. Immutable.
class Collections {
 public:
  /// Throws UsageError for a faulty declaration or reference.
  explicit Collections(const std::list<Declaration>& declarations);
  Collections(const Collections&) = delete;
  Collections& operator=(const Collections&) = delete;

  [[nodiscard]] auto begin() const { return all_.begin(); }
  [[nodiscard]] auto end() const { return all_.end(); }
  [[nodiscard]] const Collection* find(std::string_view name) const;
  /// Throws NotFound if no collection has this name.
  [[nodiscard]] const Collection& get(std::string_view name) const;
  /// Finds the collection that stores a C++ type. The name may be empty if only one collection has
  /// that type. Throws UsageError or NotFound.
  [[nodiscard]] const Collection& get(const std::type_info& type, std::string_view name) const;

 private:
  void add_reference(Collection& collection, Declaration::Reference& reference) const;
  /// The collections that store a C++ type.
  [[nodiscard]] std::vector<const Collection*> of_type(const std::type_info& type) const;

  std::list<Collection> all_;
};

}  // namespace tandem::detail
