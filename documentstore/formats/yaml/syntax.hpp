#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "documentstore/formats/tree/comments.hpp"
#include "documentstore/formats/tree/migration.hpp"
#include "documentstore/formats/tree/tree.hpp"

// The functions that FileSyntax needs for YAML; file_syntax.hpp gives their contracts. libyaml
// parses the text (document.hpp). Tandem writes it itself, because libyaml's emitter cannot write
// into an existing file, and does not quote text that would read as another type.
namespace tandem::detail::text::yaml {

/// Expands aliases and `<<`, and reads each plain scalar as its shape says. In parser.cpp.
void parse(std::string_view utf8, const Shape& shape, std::string& json, Visitor* visitor);
/// Block style, two spaces a level, and a literal block for text with line ends. In writer.cpp.
[[nodiscard]] std::string new_file(std::string_view json);
/// Returns std::nullopt if the edited text would not read back as the value that was meant. In
/// editor.cpp.
[[nodiscard]] std::optional<std::string> write_edited(const Tree& file, const Node& before,
                                                      const Node& after, const Shape& shape);
/// In comments.cpp.
[[nodiscard]] FileComments read_comments(const Tree& file);
[[nodiscard]] std::string write_comments(const Tree& file, const FileComments& wanted);
/// In migration.cpp.
[[nodiscard]] std::optional<MigratedFile> migrate(std::string_view file, const Shape& shape,
                                                  const MigrationSteps& steps);

}  // namespace tandem::detail::text::yaml
