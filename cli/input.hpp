#pragma once

#include <fstream>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "cli/invocation.hpp"

namespace tandem::cli {

/// The key under which `export` names each document's collection.
inline constexpr const char* collection_key = "$collection";

[[noreturn]] void refuse_at(const SourceLocation& location, const std::string& message);

/// The decimal text of the document's id, if that is a whole number.
[[nodiscard]] std::optional<std::string> whole_number_id(const nlohmann::json& document,
                                                         const std::string& key);
enum class NumericId { refused, allowed };

/// The documents in a file, or on standard input for `-`.
class Input {
 public:
  /// If strict, a warning is an error.
  Input(const std::string& file, bool strict);
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::optional<DocumentText> next() { return reader_.next(); }
  /// Throws InvalidDocument for an error, and tells of each warning that it has not given yet.
  void check(const DocumentText& document, const CollectionDescription& collection, NumericId id);

 private:
  std::string name_;
  bool strict_;
  std::ifstream file_;
  DocumentReader reader_;
  std::set<std::string> warned_;
};

/// Removes the collection's name from a document and returns it; `expected`, if it has none.
/// Throws InvalidDocument if they differ, or if there is neither.
[[nodiscard]] std::string take_collection(nlohmann::json& document, const SourceLocation& start,
                                          const std::string& expected);

}  // namespace tandem::cli
