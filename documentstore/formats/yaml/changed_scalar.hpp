#pragma once

#include "documentstore/formats/yaml/writer.hpp"

namespace tandem::detail::text::yaml {

/// The text to write in place of an element that gets a scalar, `[]` or `{}` as its new value. Text
/// keeps the element's style if that can hold it, and keeps the lines that did not change. But text
/// that gains line ends becomes a literal block. `column` is that of the nearest block collection.
[[nodiscard]] ScalarText changed_scalar(const Document& document, Index element, const Node& value,
                                        Context context, std::size_t column,
                                        const Indentation& style);

}  // namespace tandem::detail::text::yaml
