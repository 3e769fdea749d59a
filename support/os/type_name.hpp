#pragma once

#include <string>
#include <typeinfo>

namespace tandem::detail {

/// The name of a type as a program spells it, for an error message.
[[nodiscard]] std::string type_name(const std::type_info& type);

}  // namespace tandem::detail
