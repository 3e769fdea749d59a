#pragma once

#include <deque>
#include <nlohmann/json.hpp>
#include <vector>

#include "documentstore/types/field_table.hpp"
#include "documentstore/types/value.hpp"

namespace tandem::detail {

/// Type descriptors that are built at run time from the `structs` list of a collection's stored
/// description. They let a program without the application's C++ types, such as the `tandem`
/// command, use the same codec and query code as the application. Immutable once constructed.
class RuntimeTypes {
 public:
  /// Throws InvalidDocument for a damaged description, or NewerFormat for an unknown kind of field.
  explicit RuntimeTypes(const nlohmann::json& structs);
  RuntimeTypes(const RuntimeTypes&) = delete;
  RuntimeTypes& operator=(const RuntimeTypes&) = delete;
  ~RuntimeTypes();

  [[nodiscard]] const Type& document() const { return types_.front(); }

 private:
  /// A Type together with the storage that its function pointers need.
  struct OwnedType : Type {
    FieldTable table{};
    RuntimeTypes* owner = nullptr;
    /// A struct's list of fields in the description. Null once the struct's defaults are built.
    const nlohmann::json* fields = nullptr;
    Value prototype{};
    /// For a variant: the key of its tag and then each tag, and the table that points to them.
    std::deque<std::string> words{};
    std::vector<ListedField> listed{};
    Alternatives operations{};
  };

  /// Returns the Type for one field's entry in the description, creating the Type if necessary.
  const Type& make(const nlohmann::json& shape);
  /// Appends a type that has members, and lives in one block as a struct does.
  OwnedType& add_type_with_members(Kind kind);
  const Type& make_tuple(const nlohmann::json& parts);
  const Type& make_variant(const nlohmann::json& shape);
  /// Assigns the offsets of a struct's or tuple's members, and computes its size.
  void lay_out(OwnedType& type);
  /// Builds a struct's prototype from the defaults in the description, unless that has begun.
  void make_defaults(OwnedType& type);
  static OwnedType& owned(const Type& type);
  static void struct_lifecycle(LifecycleStep step, const Type& type, void* self, void* from);

  /// Every type made here. The structs come first, at the indexes by which the description names
  /// them.
  std::deque<OwnedType> types_;
  /// The structs, in the order in which their prototypes were completed.
  std::vector<OwnedType*> finished_;
};

}  // namespace tandem::detail
