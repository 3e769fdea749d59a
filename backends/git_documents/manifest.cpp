#include "backends/git_documents/manifest.hpp"

#include <cmath>
#include <nlohmann/json.hpp>
#include <tuple>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

nlohmann::json read_manifest(std::string_view file, const Origin& origin) {
  nlohmann::json value;
  try {
    value = nlohmann::json::parse(text::json_syntax.to_json(file));
  } catch (const text::Malformed& error) {
    throw_invalid(origin, error.position, error.what());
  }
  const auto format = value.find("format");
  if (format == value.end() || !format->is_number() || *format < 1 ||
      *format != std::trunc(format->get<double>())) {
    throw_invalid(origin, text::json_syntax.locate(file, "/format", text::Part::value),
                  concat("\"format\" must be a whole number, with no quotation marks; write ",
                         "\"format\": ", folder_format));
  }
  if (*format > folder_format) {
    throw NewerFormat(concat(origin.file, origin.place, " has format ", format->dump(),
                             ", but this Tandem reads only up to ", folder_format,
                             "; upgrade Tandem"));
  }
  return value;
}

std::string merge_manifests(std::string_view base, std::string_view ours, std::string_view theirs) {
  const auto& syntax = text::json_syntax;
  const auto merged = syntax.merge("{}", ours, theirs).file;
  try {
    std::ignore = syntax.to_json(base);
  } catch (const text::Malformed&) {
    base = "{}";
  }
  return syntax.merge_comments(merged, base, ours, theirs);
}

}  // namespace tandem::detail
