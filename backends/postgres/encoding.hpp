#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "backends/sql/connection.hpp"

namespace tandem::detail::postgres {

/// Converts a statement's parameters to the array of C strings that libpq takes. The buffers are
/// reused from one statement to the next.
class ParameterEncoder {
 public:
  /// Returns an array that is valid until the next call. Throws UsageError for a value that cannot
  /// be sent to the database.
  [[nodiscard]] const char* const* encode(std::span<const Parameter> parameters);

 private:
  std::string bytes_;
  std::vector<const char*> pointers_;
};

/// Appends one row in the text format of COPY. The values must have passed check_parameter().
void append_copy_row(std::string& out, std::span<const Parameter> row);

/// Returns the type id to declare for each of a statement's `count` parameters. It is 0, which lets
/// the server infer the type, except that a parameter which `sql` never mentions is declared as
/// text.
[[nodiscard]] std::vector<unsigned> parameter_types(std::string_view sql, std::size_t count);

}  // namespace tandem::detail::postgres
