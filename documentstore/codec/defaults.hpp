#pragma once

#include <string>

#include "documentstore/types/field_table.hpp"

// The facts about members' default values that need the codec. For that reason defaults.cpp also
// defines the make_field_table() that TANDEM_FIELDS calls, which tandem/detail/type.hpp declares.
namespace tandem::detail {

/// Returns a member's default value as JSON. The text is computed once and cached, because a type's
/// own to_json may write a different text on each call. Thread-safe. Throws Fault.
[[nodiscard]] const std::string& encoded_default(const FieldTable& field_table,
                                                 const Member& member);

/// Sets Member::overrides_defaults throughout a table, once it has its prototype and all its
/// members.
void mark_overridden_defaults(FieldTable& field_table);

}  // namespace tandem::detail
