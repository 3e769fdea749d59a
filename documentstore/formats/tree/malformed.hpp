#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace tandem::detail::text {

/// A place in a file. Lines and columns count from 1, and a column counts code points.
struct Position {
  std::size_t line = 0;
  std::size_t column = 0;
};

/// Whether an error message points at an object member's key or at its value.
enum class Part { key, value };

/// Thrown for a file that cannot be parsed or is past a limit. what() gives the cause and the
/// remedy, without the position.
class Malformed : public std::runtime_error {
 public:
  Malformed(Position where, const std::string& cause) : runtime_error(cause), position(where) {}
  Position position;
};

}  // namespace tandem::detail::text
