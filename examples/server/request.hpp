#pragma once

#include <cstddef>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tandem/project_path.hpp>
#include <vector>

namespace example {

/// A failure that has its own HTTP status.
struct Problem : std::runtime_error {
  Problem(int code, const std::string& detail) : std::runtime_error(detail), status(code) {}
  int status;
};

/// `/spaces/SPACE/projects/PROJECT[/refs/REF]/COLLECTION[/ID[/ACTION]][?QUERY]`, decoded.
struct Target {
  /// Splits before it decodes, so that `%2F` is a slash inside a ref or an id. Throws Problem.
  static Target parse(std::string_view text);
  /// The URL path of a document at the same project and ref.
  [[nodiscard]] std::string link(std::string_view to_collection, std::string_view to_id) const;

  tandem::ProjectPath path{};
  std::string collection{};
  std::string id{};
  /// What follows the project and ref, with `{id}` for the id: `runbooks/{id}/start`.
  std::string route{};
  std::multimap<std::string, std::string> query{};
};

struct Request {
  static constexpr std::size_t largest_body = std::size_t{1} << 20;

  /// The body, which must be a JSON object of this media type. Throws Problem.
  [[nodiscard]] nlohmann::json object(std::string_view media_type) const;
  /// Throws Problem unless If-Match and If-None-Match allow a write to a document at this version,
  /// which is empty for one that does not exist.
  void check_preconditions(const std::string& version) const;
  /// For a read: whether the client has this version already. Throws Problem if If-Match fails.
  [[nodiscard]] bool is_cached(const std::string& version) const;

  Target target{};
  std::string content_type{};
  std::optional<std::string> if_match{};
  std::optional<std::string> if_none_match{};
  std::string body{};
};

/// The pieces between separators, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);
/// Throws Problem, naming `what`, unless the text is a whole number in the range.
int number_in(std::string_view what, std::string_view text, int least, int most);

}  // namespace example
