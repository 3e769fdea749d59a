#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "documentstore/formats/tree/comments.hpp"
#include "documentstore/formats/tree/tree.hpp"

// The functions with which FileSyntax writes the text of a JSON file. They are defined in
// indent.cpp, editor.cpp and comments.cpp.
namespace tandem::detail::text {

/// FileSyntax::new_file for JSON: two spaces a level, one value a line, and a final line end.
[[nodiscard]] std::string indent_json(std::string_view json);

/// FileSyntax::write_edited for JSON. Members and elements that stay keep their comments, commas
/// are added and removed as needed, and new text imitates the layout around it.
[[nodiscard]] std::optional<std::string> write_edited_json(const Tree& file, const Node& before,
                                                           const Node& after, const Shape& shape);

/// FileSyntax::read_comments and FileSyntax::write_comments for JSON.
[[nodiscard]] FileComments read_json_comments(const Tree& file);
[[nodiscard]] std::string write_json_comments(const Tree& file, const FileComments& wanted);

}  // namespace tandem::detail::text
