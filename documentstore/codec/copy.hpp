#pragma once

#include "documentstore/types/value.hpp"

// Copies and moves objects of any Type. A copy is deep: it has its own object behind each smart
// pointer, so a type that C++ cannot copy can be copied here. A struct's copy has the listed
// members of the original, and the defaults of any others. Copying throws Fault for a subtype that
// would be sliced, and for a cycle of pointers.
namespace tandem::detail {

[[nodiscard]] Value deep_copy(const Type& type, const void* object);
/// Like deep_copy(), for an object that may be the base of a derived object. The type must have
/// Type::list_fields.
[[nodiscard]] Value copy_of_base(const Type& type, const void* object);
void copy_into(const Type& type, void* to, const void* from);

/// Moves an object into a new Value. A type that cannot be moved is copied.
[[nodiscard]] Value moved_value(const Type& type, void* from);
/// Move-assigns the object at `from` to the object at `to`, by destroying and reconstructing `to`.
/// If the move throws, `to` is left default-constructed.
void move_into(const Type& type, void* to, void* from);

}  // namespace tandem::detail
