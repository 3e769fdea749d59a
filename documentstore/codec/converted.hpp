#pragma once

#include <string>
#include <string_view>

#include "documentstore/types/value.hpp"

// Calls the ScalarConversion of a converted type, and turns what it throws into a Fault. An id and
// a map's key are stored as text whatever their types, so this also converts scalars to and from
// bare text.
namespace tandem::detail {

/// Returns the scalar that is stored for an object of a converted type.
[[nodiscard]] Value to_stored(const Type& type, const void* object);
/// Like to_stored(), but returns an empty Value instead of throwing. The commit reports the error.
[[nodiscard]] Value to_stored_if_valid(const Type& type, const void* object);
/// Sets an object of a converted type from the scalar that is stored for it.
void assign_from_stored(const Type& type, void* object, const void* stored);
[[nodiscard]] Value make_from_stored(const Type& type, const void* stored);

/// Returns the text of an id or key: a string itself, an enum's name, or an integer in decimal.
[[nodiscard]] std::string key_text(const Type& type, const void* object);
/// Like key_text(), but does not copy a string. Any other key's text is put in `buffer`.
[[nodiscard]] std::string_view key_view(const Type& type, const void* object, std::string& buffer);
/// Reads what key_text() writes. Any other spelling of the value is a Fault, since one id or key
/// must not have two names.
[[nodiscard]] Value key_from_text(const Type& type, std::string_view text);
/// Returns the name of an enum's value. Throws Fault if TANDEM_ENUM does not list the value.
[[nodiscard]] const std::string& enum_name(const Type& type, const void* object);

}  // namespace tandem::detail
