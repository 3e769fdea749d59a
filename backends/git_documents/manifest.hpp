#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

#include "documentstore/schema/collection.hpp"

namespace tandem::detail {

/// The name of the manifest: the file that marks a folder as a project's, and that records the
/// folder's format number, its file format and the layout of each collection. The manifest is
/// always JSON.
inline constexpr std::string_view manifest_name = ".tandem.json";
/// The newest format of a project's folder that this library reads. Only a YAML folder has it. A
/// JSON folder has format 1, which every release reads.
inline constexpr std::int64_t folder_format = 2;

/// Parses a manifest and checks its format number. Throws NewerFormat or InvalidDocument.
[[nodiscard]] nlohmann::json read_manifest(std::string_view file, const Origin& origin);
/// The file format that a result of read_manifest() states.
[[nodiscard]] FileFormat file_format_of(const nlohmann::json& manifest);
/// Edits a manifest so that it states this file format, and the format number that goes with it.
[[nodiscard]] std::string with_file_format(std::string manifest, FileFormat format);

/// Merges two manifests into one that lists the collections of both. Where the two give different
/// layouts for a collection, ours stays, since either layout can be read. `base` is used only to
/// merge comments, and an empty or unreadable one counts as having none.
[[nodiscard]] std::string merge_manifests(std::string_view base, std::string_view ours,
                                          std::string_view theirs);

}  // namespace tandem::detail
