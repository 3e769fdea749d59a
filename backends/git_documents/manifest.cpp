#include "backends/git_documents/manifest.hpp"

#include <cmath>
#include <nlohmann/json.hpp>
#include <tuple>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr const char* file_format_key = "file_format";

}  // namespace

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
                         "\"format\": ", value.contains(file_format_key) ? folder_format : 1));
  }
  if (*format > folder_format) {
    throw NewerFormat(concat(origin.file, origin.place, " has format ", format->dump(),
                             ", but this Tandem reads only up to ", folder_format,
                             "; upgrade Tandem"));
  }
  const auto files = value.value(file_format_key, nlohmann::json());
  if (*format == folder_format && files != "yaml" && files != "json") {
    throw_invalid(origin,
                  text::json_syntax.locate(file, concat('/', file_format_key), text::Part::value),
                  R"(format 2 needs "file_format": "yaml" or "json")");
  }
  return value;
}

FileFormat file_format_of(const nlohmann::json& manifest) {
  const bool is_yaml =
      manifest.at("format") == folder_format && manifest.at(file_format_key) == "yaml";
  return is_yaml ? FileFormat::yaml : FileFormat::json;
}

std::string with_file_format(std::string manifest, FileFormat format) {
  const auto old = nlohmann::json::parse(text::json_syntax.to_json(manifest));
  nlohmann::ordered_json after{{"format", format == FileFormat::yaml ? folder_format : 1}};
  if (format == FileFormat::yaml) after[file_format_key] = "yaml";
  if (old.at("format") == 1 && format == FileFormat::json) return manifest;
  for (const auto& item : old.items()) {
    if (item.key() != "format" && item.key() != file_format_key) after[item.key()] = item.value();
  }
  return text::json_syntax.edit(manifest, old.dump(), after.dump());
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
