#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace tandem::detail {

/// Returns the offset of the ref's line in the text of packed-refs, or npos if there is none.
[[nodiscard]] std::size_t find_packed(std::string_view packed, std::string_view ref);

/// Throws Unavailable if the text of the packed-refs file at `path` is malformed, and so may lack
/// refs that it had. Call it before concluding that a ref is absent.
void check_packed(const std::optional<std::string>& packed, std::string_view path);

}  // namespace tandem::detail
