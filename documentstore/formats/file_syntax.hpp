#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/formats/tree/comments.hpp"
#include "documentstore/formats/tree/diff.hpp"
#include "documentstore/formats/tree/malformed.hpp"
#include "documentstore/formats/tree/merge.hpp"
#include "documentstore/formats/tree/migration.hpp"
#include "documentstore/formats/tree/shape.hpp"
#include "tandem/file_format.hpp"

// Documents in Git are files that people also edit, so Tandem must read what their editors save and
// must change a file without disturbing its comments or layout. The rest of the library does all of
// that through FileSyntax.
//
// A format supplies a parser and the functions that write its text (see json/ and yaml/).
// Everything else works on the parsed values and is shared by all formats (see tree/). To add a
// format, write those functions in a folder of their own, and list them in file_syntax.cpp.
//
// In this folder, a "file" is bytes in UTF-8 or UTF-16, with or without a byte-order mark, with any
// line ends. "Compact JSON" is strict JSON in UTF-8 with no white space, whose strings are escaped
// as append_json_string() escapes them. A "pointer" is an RFC 6901 JSON Pointer.
namespace tandem::detail::text {

class Tree;
class Visitor;

/// Reads, edits and merges the files of one format. Every function throws Malformed for a file that
/// to_json() would refuse, and for a result that is larger than limits::document_bytes. A `shape`
/// is what the document's type says about the values.
struct FileSyntax {
  FileFormat format;
  /// The end of a new file's name, with its dot.
  std::string_view extension;
  /// What starts a comment that runs to the end of its line. Every comment starts with its first
  /// character.
  std::string_view comment_marker;
  /// The format's parser. tree/tree.hpp gives its contract, under the name Parse.
  void (*parse)(std::string_view utf8, const Shape& shape, std::string& json, Visitor* visitor);
  /// Lays out compact JSON as the text of a new file.
  std::string (*new_file)(std::string_view json);
  /// Produces the text for edit(), given its arguments already parsed. Returns std::nullopt if the
  /// file cannot be edited in place, and edit() then lays it out anew, with its comments.
  std::optional<std::string> (*write_edited)(const Tree& file, const Node& before,
                                             const Node& after, const Shape& shape);
  FileComments (*read_comments)(const Tree& file);
  /// Returns the file with these comments, rewriting only the places whose comments change.
  std::string (*write_comments)(const Tree& file, const FileComments& wanted);
  /// Runs a migration on the file's value. `shape` is that of the result. Returns std::nullopt if
  /// the steps refuse the value. Null if the format's values do not depend on the shape, so that
  /// the steps can simply be given to_json().
  std::optional<MigratedFile> (*migrate)(std::string_view file, const Shape& shape,
                                         const MigrationSteps& steps);

  /// The file's value as compact JSON, with keys in the file's order and numbers as spelled there.
  /// Throws Malformed for bad syntax, a duplicate key, a legacy code page, conflict markers, a NUL,
  /// a lone surrogate, a number beyond a double, a whole number beyond 64 signed bits, or input
  /// past limits::document_bytes or limits::nesting.
  [[nodiscard]] std::string to_json(std::string_view file, const Shape& shape = {}) const;
  /// Returns a new file with the values and the comments of a file in another syntax. A file that
  /// is in this syntax already is returned as it is.
  [[nodiscard]] std::string convert(std::string file, const FileSyntax& from,
                                    const Shape& shape) const;

  /// Finds where the value at `pointer`, or its key, starts in the file. If the file has no such
  /// value, the result is the start of the nearest value that would enclose it.
  [[nodiscard]] Position locate(std::string_view file, std::string_view pointer, Part part) const;

  /// Makes the differences between the JSON values `before` and `after` in the file, and leaves
  /// every other byte alone. New text follows the file's style. The result is in UTF-8, except that
  /// a file with nothing to change is returned as it is, even in UTF-16.
  ///
  /// `before` is the value that the program read from the file, and may differ from the file:
  /// - Keys that only the file has stay there, even in array elements that move or change.
  /// - Keys that only `before` has (defaults) stay out of the file unless their value changes.
  /// - `before` may spell a value (a date) or order an array (a set) in another way.
  ///
  /// A key that is new to the file is written with its whole value, after the key that it follows
  /// in `after`. A new `$version` goes first.
  [[nodiscard]] std::string edit(std::string_view file, std::string_view before,
                                 std::string_view after, const Shape& shape = {}) const;

  /// Lists the values that differ between two files, as diff_values() does.
  [[nodiscard]] std::vector<Difference> diff(std::string_view before, std::string_view after,
                                             const Shape& shape = {}) const;

  /// Merges the values of three files as merge_values() does, and writes the result into our file.
  [[nodiscard]] Merged merge(std::string_view base, std::string_view ours, std::string_view theirs,
                             const Shape& shape = {}, const MergeRules& rules = {}) const;

  /// Takes a file that has the merged values of three others, and gives it their merged comments.
  /// A comment belongs to the key or element that it is above or beside. Where both sides changed
  /// one comment, or the end of one line, our comment stays, unless only their value stayed.
  [[nodiscard]] std::string merge_comments(std::string_view merged, std::string_view base,
                                           std::string_view ours, std::string_view theirs,
                                           const Shape& shape = {}) const;

  /// Reverts a change, from `before` to `written`, in a file that has since been edited to `now`.
  /// This is a merge of `now` (ours) and `before` (theirs), comments included. It goes further than
  /// merge() with arrays: elements are taken out and put back even where the later edit added,
  /// moved or removed others.
  ///
  /// `read_before` returns `before` as JSON with its defaults filled in. If the defaults are
  /// unknown, it throws or returns an empty string. Knowing them allows the change to be reverted
  /// inside an object or array whose key the change added.
  [[nodiscard]] Merged undo(std::string_view written, std::string_view now, std::string_view before,
                            const std::function<std::string()>& read_before,
                            const Shape& shape = {}) const;
};

/// JSON with comments and trailing commas. Also use it for JSON that is no file, such as a row.
extern const FileSyntax json_syntax;
extern const FileSyntax yaml_syntax;

/// The syntax of the new files in a folder of this format.
[[nodiscard]] const FileSyntax& syntax_for(FileFormat format);
/// The syntax that a file name's extension stands for, ignoring case. Null if there is none, or if
/// a folder of this format does not read such files.
[[nodiscard]] const FileSyntax* find_syntax(std::string_view name, FileFormat folder);
/// The syntax in which to read the file with this name: JSON, unless its extension says otherwise.
[[nodiscard]] const FileSyntax& syntax_of(std::string_view name);

}  // namespace tandem::detail::text
