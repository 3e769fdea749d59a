#pragma once

#include <fstream>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "tandem/tooling.hpp"

namespace tandem::cli {

/// The key under which `export` names each document's collection.
inline constexpr const char* collection_key = "$collection";

[[noreturn]] void refuse_at(const SourceLocation& location, const std::string& message);

/// The decimal text of the document's id, if that is a whole number.
[[nodiscard]] std::optional<std::string> whole_number_id(const nlohmann::json& document,
                                                         const std::string& key);
enum class NumericId { refused, allowed };

/// Reads the documents for `put` and `import` from a file, or from standard input if the file's
/// name is `-`.
class Input {
 public:
  /// With `strict`, check() treats warnings as errors.
  Input(const std::string& file, bool strict);
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::optional<DocumentText> next() { return reader_.next(); }
  /// Checks a document against the collection's schema. Throws InvalidDocument for an error, and
  /// prints each distinct warning once.
  void check(const DocumentText& document, const CollectionDescription& collection, NumericId id);

 private:
  std::string name_;
  bool strict_;
  std::ifstream file_;
  DocumentReader reader_;
  std::set<std::string> warned_;
};

/// Removes the `$collection` key from a document and returns its value, or `expected` if the key is
/// absent. Throws InvalidDocument if the value differs from `expected`, or if neither is given.
[[nodiscard]] std::string take_collection(nlohmann::json& document, const SourceLocation& start,
                                          const std::string& expected);

}  // namespace tandem::cli
