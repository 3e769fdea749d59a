#pragma once

#include <functional>
#include <list>
#include <string>
#include <string_view>
#include <typeinfo>
#include <vector>

#include "documentstore/codec/codec.hpp"
#include "documentstore/formats/file_syntax.hpp"
#include "tandem/detail/declaration.hpp"

namespace tandem::detail {

/// A committed document. Immutable, and shared between units.
struct Record {
  Value value;
  std::string version{};
  /// The JSON that it was read from, if that may hold more than the value does.
  std::string json{};
};

/// A document's file, and what to say after its name in a message: ` on acme/web@main`.
struct Origin {
  std::string file;
  std::string place{};
};

/// The members that these keys lead through. Throws UsageError.
[[nodiscard]] MemberPath member_path(const Type& type, const KeyPath& keys);

/// A checked declaration, and the stored forms of its documents. Immutable.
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

  /// Throws UsageError. The references are resolved by Collections.
  explicit Collection(Declaration declaration);

  [[nodiscard]] const Declaration& declared() const { return declared_; }
  [[nodiscard]] const std::string& name() const { return declared_.name; }
  [[nodiscard]] const Type& type() const { return *envelope_.type; }
  [[nodiscard]] const Envelope& envelope() const { return envelope_; }
  /// Those declared, and one for each reference that can have one.
  [[nodiscard]] const std::vector<Index>& indexes() const { return indexes_; }
  [[nodiscard]] const std::vector<Reference>& references() const { return references_; }

  [[nodiscard]] const std::string& id_of(const void* document) const {
    return *static_cast<const std::string*>(envelope_.id->in(document));
  }
  [[nodiscard]] std::string& id_of(void* document) const {
    return *static_cast<std::string*>(envelope_.id->in(document));
  }

  /// Strict JSON of any schema version, as a document of this one. Throws Fault or NewerFormat.
  [[nodiscard]] Record read_json(std::string_view json, std::string_view id) const;
  /// The same for a file as people save it. Throws InvalidDocument or NewerFormat.
  [[nodiscard]] Record read_file(const text::FileSyntax& syntax, std::string_view file,
                                 std::string_view id, const std::function<Origin()>& origin) const;
  /// All that a record holds, unknown keys included, as it is written afresh.
  [[nodiscard]] std::string whole_json(const Record& record) const {
    return record.json.empty() ? encode(envelope_, record.value.get())
                               : normalise(envelope_, record.json);
  }
  /// The record's value, sharing no state with the record. Throws Fault.
  [[nodiscard]] Value private_copy(const Record& record) const;
  /// Strict JSON at this schema version. Throws Fault or NewerFormat.
  [[nodiscard]] std::string upgrade_json(std::string_view json) const;
  /// A readable file at this schema version, changed no more than that takes.
  [[nodiscard]] std::string upgrade_file(const text::FileSyntax& syntax, std::string file) const;

 private:
  friend class Collections;

  void add_index(Index index);

  Declaration declared_;
  Envelope envelope_;
  std::vector<Index> indexes_;
  std::vector<Reference> references_;
};

[[noreturn]] void throw_invalid(const Origin& origin, text::Position position,
                                const std::string& cause);

/// The collections of a Storage. Immutable.
class Collections {
 public:
  /// Throws UsageError.
  explicit Collections(const std::list<Declaration>& declarations);
  Collections(const Collections&) = delete;
  Collections& operator=(const Collections&) = delete;

  [[nodiscard]] auto begin() const { return all_.begin(); }
  [[nodiscard]] auto end() const { return all_.end(); }
  [[nodiscard]] const Collection* find(std::string_view name) const;
  /// Throws NotFound.
  [[nodiscard]] const Collection& get(std::string_view name) const;
  /// An empty name means the one collection of that type. Throws UsageError or NotFound.
  [[nodiscard]] const Collection& get(const std::type_info& type, std::string_view name) const;

 private:
  std::list<Collection> all_;
};

}  // namespace tandem::detail
