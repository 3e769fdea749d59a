#pragma once

#include <cstddef>
#include <nlohmann/json.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// How every option names a place in a document: keys with dots between them. A key may be a JSON
// string (`labels."app.name"`), and in a bare key `\.` is a dot.
namespace tandem::cli {

struct PathStep {
  enum class Kind { bare_key, quoted_key, any_element };

  Kind kind = Kind::bare_key;
  std::string key{};
};
using FieldPath = std::vector<PathStep>;

/// What `[]` after a key means.
enum class Brackets { part_of_key, any_element };

/// The size of the JSON string that starts the text; that of the text, if it is never closed.
[[nodiscard]] std::size_t quoted_size(std::string_view text);

/// Throws UsageError.
[[nodiscard]] FieldPath parse_path(std::string_view text, Brackets brackets);
/// Text that parse_path() reads as the same keys.
[[nodiscard]] std::string spelled(std::span<const PathStep> path);

/// Where the path at the start of the text ends: at the first of these signs that is not in a
/// quoted key, or else at the end of the text.
[[nodiscard]] std::size_t path_end(std::string_view text, std::span<const std::string_view> signs);
/// The parts of a list of paths with commas between them.
[[nodiscard]] std::vector<std::string> split_paths(const std::vector<std::string>& lists);

/// The path with the bare keys from `first` up to `end` joined into one key.
[[nodiscard]] FieldPath with_keys_joined(const FieldPath& path, std::size_t first, std::size_t end);
/// The path that may have been meant, if the object has a key that several bare keys from `first`
/// on spell together.
[[nodiscard]] std::optional<FieldPath> path_to_dotted_key(const nlohmann::json& object,
                                                          const FieldPath& path, std::size_t first);

/// Nothing unless the key is a whole number.
[[nodiscard]] std::optional<std::size_t> array_index(std::string_view key);
/// What an object or an array has under the key; null if it has nothing there.
[[nodiscard]] const nlohmann::json* value_under(const nlohmann::json& value,
                                                const std::string& key);

}  // namespace tandem::cli
