#include "backends/git/local/packed_refs.hpp"

#include <algorithm>

#include "backends/git/objects/oid.hpp"
#include "backends/git/ref_names.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t packed_id_digits = 2 * sizeof(Oid);

/// A line has an id and a ref's name, or `^` and the commit of the annotated tag above it.
bool is_packed_line(std::string_view line) {
  if (line.starts_with('^')) return Oid::parse(line.substr(1)).has_value();
  return Oid::parse(line.substr(0, packed_id_digits)) &&
         line.substr(packed_id_digits).starts_with(" refs/") &&
         git_takes_ref_name(line.substr(packed_id_digits + 1));
}

bool is_well_formed(std::string_view packed) {
  // An empty file is damaged too, as Git writes a header line even with no refs.
  if (!packed.ends_with('\n')) return false;
  auto lines = split(packed.substr(0, packed.size() - 1), '\n');
  const bool has_header =
      packed.starts_with('#') && lines.front().find(" refs/") == std::string_view::npos;
  return std::all_of(lines.begin() + (has_header ? 1 : 0), lines.end(), is_packed_line);
}

}  // namespace

std::size_t find_packed(std::string_view packed, std::string_view ref) {
  const auto found = packed.find(concat(' ', ref, '\n'));
  return found == std::string_view::npos || found < packed_id_digits ? std::string_view::npos
                                                                     : found - packed_id_digits;
}

void check_packed(const std::optional<std::string>& packed, std::string_view path) {
  if (!packed || is_well_formed(*packed)) return;
  throw Unavailable(
      concat(path, " is damaged; restore it, or remove it to give up the refs that it held"));
}

}  // namespace tandem::detail
