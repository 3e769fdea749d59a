#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "backends/sql/connection.hpp"

namespace tandem::detail::postgres {

/// Parameters as libpq takes them. The buffers are used again for the next statement.
class ParameterEncoder {
 public:
  /// Valid until the next call. Throws UsageError for a value that cannot be sent.
  [[nodiscard]] const char* const* encode(std::span<const Parameter> parameters);

 private:
  std::string bytes_;
  std::vector<const char*> pointers_;
};

/// Appends one line of COPY's text format. The values must have been checked.
void append_copy_row(std::string& out, std::span<const Parameter> row);

/// The type to declare for each parameter: none, so that the server infers it, except for those
/// that `sql` never mentions.
[[nodiscard]] std::vector<unsigned> parameter_types(std::string_view sql, std::size_t count);

}  // namespace tandem::detail::postgres
