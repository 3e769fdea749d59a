#pragma once

#include <string>
#include <string_view>

#include "documentstore/formats/tree/tree.hpp"

// The three functions with which FileSyntax writes the text of a JSON file. They are defined in
// indent.cpp, editor.cpp and merge_comments.cpp.
namespace tandem::detail::text {

/// FileSyntax::new_file for JSON: two spaces a level, one value a line, and a final line end.
[[nodiscard]] std::string indent_json(std::string_view json);

/// FileSyntax::write_edited for JSON. Members and elements that stay keep their comments, commas
/// are added and removed as needed, and new text imitates the layout around it.
[[nodiscard]] std::string write_edited_json(const Tree& file, const Node& before,
                                            const Node& after);

/// FileSyntax::write_merged_comments for JSON. Each member or element of `merged` is matched with
/// its versions in the other three files. The comments above it, after its key and beside it are
/// then merged separately, and only a place whose comments change is rewritten.
[[nodiscard]] std::string merge_json_comments(std::string_view merged, std::string_view base,
                                              std::string_view ours, std::string_view theirs,
                                              const Shape& shape);

}  // namespace tandem::detail::text
