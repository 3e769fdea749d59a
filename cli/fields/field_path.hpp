#pragma once

#include <cstddef>
#include <nlohmann/json.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Parses the paths by which options such as `--set` and `--where` name a field of a document. A
// path is keys with dots between them. A key is either quoted as a JSON string
// (`labels."app.name"`) or bare, and in a bare key `\.` stands for a dot.
namespace tandem::cli {

struct PathStep {
  enum class Kind { bare_key, quoted_key, any_element };

  Kind kind = Kind::bare_key;
  std::string key{};
};
using FieldPath = std::vector<PathStep>;

/// Whether `[]` after a key is literal text, or selects any element of an array or a map.
enum class Brackets { part_of_key, any_element };

/// The length of the JSON string at the start of the text, or of the whole text if the string has
/// no closing quote.
[[nodiscard]] std::size_t quoted_size(std::string_view text);

/// Throws UsageError if the text is not a well-formed path.
[[nodiscard]] FieldPath parse_path(std::string_view text, Brackets brackets);
/// Formats a path as text that parse_path() reads back as the same keys.
[[nodiscard]] std::string path_text(std::span<const PathStep> path);

/// The offset at which the path at the start of the text ends: the first of `signs` (such as `=`)
/// outside a quoted key, or else the end of the text.
[[nodiscard]] std::size_t path_end(std::string_view text, std::span<const std::string_view> signs);
/// Splits comma-separated lists of paths into single paths.
[[nodiscard]] std::vector<std::string> split_paths(const std::vector<std::string>& lists);

/// The path with the bare keys from `first` up to `end` joined into one key.
[[nodiscard]] FieldPath with_keys_joined(const FieldPath& path, std::size_t first, std::size_t end);
/// Detects a key with dots that the user forgot to quote. If the object has a key that equals
/// several of the path's bare keys, from `first` on, joined by dots, returns the path to that key.
[[nodiscard]] std::optional<FieldPath> path_to_dotted_key(const nlohmann::json& object,
                                                          const FieldPath& path, std::size_t first);

/// A hint to append to an error message, which shows how to write the steps from `first` on as one
/// key with dots in it. The hint is empty unless those steps begin with several bare keys.
[[nodiscard]] std::string advice_on_dots(const FieldPath& path, std::size_t first);

/// The key as an array index, or std::nullopt if the key is not a whole number.
[[nodiscard]] std::optional<std::size_t> array_index(std::string_view key);
/// The member of an object, or the element of an array, that the key names; nullptr if there is
/// none.
[[nodiscard]] const nlohmann::json* value_under(const nlohmann::json& value,
                                                const std::string& key);

}  // namespace tandem::cli
