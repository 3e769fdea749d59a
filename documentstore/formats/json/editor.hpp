#pragma once

#include <string>

#include "documentstore/formats/tree/tree.hpp"

namespace tandem::detail::text {

/// FileSyntax::write_edited for JSON. Members and elements that stay keep their comments, commas
/// are added and removed as needed, and new text imitates the layout around it.
[[nodiscard]] std::string write_edited_json(const Tree& file, const Node& before,
                                            const Node& after);

}  // namespace tandem::detail::text
