#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

// JSON as people save it. A "file" is bytes in UTF-8 or UTF-16, with or without a byte-order mark,
// with any line ends, comments and trailing commas. "JSON" is strict, in UTF-8. A place in a value
// is an RFC 6901 pointer. Values are equal whatever their key order, escapes or spelling of a
// number; numbers compare by exact value, and -0.0 differs from 0.
namespace tandem::detail::text {

/// Counted from 1; a column counts code points.
struct Position {
  std::size_t line = 0;
  std::size_t column = 0;
};

/// what() is the cause and the remedy, without the position.
class Malformed : public std::runtime_error {
 public:
  Malformed(Position where, const std::string& cause) : runtime_error(cause), position(where) {}
  Position position;
};

/// The file as compact JSON, with keys in their order, numbers as spelled, and strings escaped as
/// append_json_string() does. Throws Malformed for bad syntax, a duplicate key, a legacy code page,
/// conflict markers, a NUL, a lone surrogate, a number beyond a double or a whole number beyond
/// 64 signed bits, or input past limits::document_bytes or limits::nesting.
[[nodiscard]] std::string to_json(std::string_view file);

enum class Part { key, value };
/// Where that value, or its key, starts; failing that, the nearest enclosing value.
[[nodiscard]] Position locate(std::string_view file, std::string_view pointer, Part part);

/// Compact JSON as a new file: two spaces a level, one value a line, a final newline.
/// Throws Malformed if the file would be past limits::document_bytes.
[[nodiscard]] std::string indent(std::string_view json);

/// The file, in UTF-8, with the differences between two JSON values made in it and every other byte
/// left alone. `before` is what a program understood of the file: it may lack keys that the file
/// has, which stay (in array elements that move or change, too); it may have keys that the file
/// lacks, which stay absent unless they change; and it may spell a value another way (a date), or
/// order an array another way (a set). A key that the file lacks is written whole, as in `after`,
/// at the place that `after` gives it among its neighbours; the document's `$version` goes first.
/// New text follows the file's style. Throws Malformed, also if the result is past the limits.
/// With nothing to change, the result is the file itself, even in UTF-16.
[[nodiscard]] std::string edit(std::string_view file, std::string_view before,
                               std::string_view after);

/// One value that differs. The sides are compact JSON, or nothing where the key is absent.
struct Difference {
  std::string pointer;
  std::optional<std::string> before;
  std::optional<std::string> after;
};
/// Goes into objects, and into arrays of equal length; other arrays differ as a whole.
[[nodiscard]] std::vector<Difference> diff(std::string_view before_file,
                                           std::string_view after_file);

struct Clash {
  std::string pointer;
  std::optional<std::string> base;
  std::optional<std::string> ours;
  std::optional<std::string> theirs;
};
struct Merged {
  /// Our file with their changes made in it; where they clash, our value stays.
  std::string file;
  std::vector<Clash> clashes;
};
/// Three-way, by field. The same change on both sides is no clash. An array that both sides changed
/// merges by element only where that is beyond doubt; otherwise it is one clash.
[[nodiscard]] Merged merge(std::string_view base, std::string_view ours, std::string_view theirs);

/// Takes a change, from `before` to `written`, out of a file that has since been edited to `now`.
/// This is a merge of `now` (ours) and `before` (theirs), comments included, that goes further with
/// arrays: elements are taken out and put back also where the edit added, moved or removed others.
/// `read_before` gives the JSON that a program reads `before` as, with its defaults, or else throws
/// or gives nothing. With that, the change is also taken out of a container whose key it added.
[[nodiscard]] Merged undo(std::string_view written, std::string_view now, std::string_view before,
                          const std::function<std::string()>& read_before);

/// `merged`, which has the merged values of the other three files, with their merged comments.
/// A comment belongs to the key or element that it is above or beside. Where both sides changed one
/// comment, or the end of one line, ours stays, unless only their value stayed. Throws Malformed.
[[nodiscard]] std::string merge_comments(std::string_view merged, std::string_view base,
                                         std::string_view ours, std::string_view theirs);

}  // namespace tandem::detail::text
