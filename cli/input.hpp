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

/// Reads the documents for `put` and `import` from a file, or from standard input if the file's
/// name is `-`.
class Input {
 public:
  /// With `strict`, read() treats warnings as errors.
  Input(const std::string& file, bool strict);
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::optional<DocumentText> next() { return reader_.next(); }
  /// Returns a document's value, without its `$collection`, after checking it against the
  /// collection's schema. Throws InvalidDocument for an error, and prints each distinct warning
  /// once.
  [[nodiscard]] nlohmann::json read(const DocumentText& text,
                                    const CollectionDescription& collection);

 private:
  std::string name_;
  bool strict_;
  std::ifstream file_;
  DocumentReader reader_;
  std::set<std::string> warned_;
};

/// Returns the value of a document's `$collection` key, or `expected` if the key is absent. Throws
/// InvalidDocument if the value differs from `expected`, or if neither is given.
[[nodiscard]] std::string collection_named_in(const DocumentText& text,
                                              const std::string& expected);

}  // namespace tandem::cli
