#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail::text {

/// A place in a file. Lines and columns count from 1, and a column counts code points.
struct Position {
  std::size_t line = 0;
  std::size_t column = 0;
};

/// Whether an error message points at an object member's key or at its value.
enum class Part { key, value };

/// Thrown for a file that cannot be parsed or is past a limit. what() gives the cause and the
/// remedy, without the position. Any of the file's text that it repeats is in double quotes.
class Malformed : public std::runtime_error {
 public:
  Malformed(Position where, const std::string& cause) : runtime_error(cause), position(where) {}
  Position position;
};

// The causes that the parser of every format gives.
inline constexpr std::string_view nul_cause =
    "a document cannot hold a NUL character; remove it, or encode binary data as text";
inline constexpr std::string_view conflict_cause =
    "the file has Git conflict markers; resolve the conflict and commit the result";
inline constexpr std::string_view empty_cause = "the file is empty; write {} or remove the file";
inline constexpr std::string_view lfs_cause =
    "the file is a Git LFS pointer; take documents out of LFS in .gitattributes and commit their "
    "content";
/// Ends a message that leaves out some of the file's text, because it may be a secret.
inline constexpr std::string_view leak_warning =
    "if a secret's value was typed here, treat it as leaked";
inline constexpr std::string_view fence_cause =
    "found a Markdown code fence; remove the lines with ```";
[[nodiscard]] inline std::string nesting_cause() {
  return concat("objects and arrays are nested deeper than the limit of ", limits::nesting,
                " levels; flatten the document");
}
[[nodiscard]] inline std::string duplicate_cause(std::string_view key, std::size_t first_line) {
  return concat("duplicate key ", quote(key), ", first used on line ", first_line,
                "; keep one of them");
}

}  // namespace tandem::detail::text
