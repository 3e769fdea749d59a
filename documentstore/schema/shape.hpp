#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string_view>

#include "documentstore/formats/tree/shape.hpp"
#include "documentstore/types/field_table.hpp"

// Follows a document's Type through its JSON. The JSON need not fit the type: a part that does not
// is passed over.
namespace tandem::detail {

/// Describes a type to the code that reads, edits and merges files. The type must outlive the
/// result.
[[nodiscard]] std::shared_ptr<const text::Shape> shape_of_documents(const Type& document);

/// The type that `value` is read as: `declared` without any optional and, if that is a variant, the
/// alternative that the value's tag names. Null if the tag names none.
[[nodiscard]] const Type* type_read_as(const Type& declared, const nlohmann::json& value);
/// The type of the member or element that a value of `type` holds under a key or index. Null if a
/// struct or tuple has no such member.
[[nodiscard]] const Type* type_inside(const Type& type, std::string_view key);
/// The key of the tag if `declared` is a variant or an optional one, and otherwise empty.
[[nodiscard]] std::string_view tag_key_of(const Type& declared);

}  // namespace tandem::detail
