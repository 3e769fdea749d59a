#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string_view>

#include "documentstore/schema/collection.hpp"

namespace tandem::detail {

/// The bytes of a `.tandem.json`, as JSON. Throws NewerFormat or InvalidDocument.
[[nodiscard]] nlohmann::json read_manifest(std::string_view file, const Origin& origin);

}  // namespace tandem::detail
