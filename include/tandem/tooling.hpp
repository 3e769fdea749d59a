#pragma once

#include <cstddef>
#include <filesystem>
#include <iosfwd>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tandem/detail/private_access.hpp"
#include "tandem/errors.hpp"

// For programs that read and check documents without their C++ types, as the `tandem` command does.
namespace tandem {

class Schema;
class Storage;
namespace detail {
class Collection;
class DocumentScanner;
}  // namespace detail

/// Something wrong, or doubtful, in a document.
struct Finding {
  enum class Severity {
    error,    ///< It cannot be read or stored.
    warning,  ///< It has a key that is no field, or only its application can check it.
  };

  Severity severity = Severity::error;
  SourceLocation location{};
  /// Without the location.
  std::string message{};
};

/// What is known of a collection without its application's code: all but the `validate` rules, the
/// migrations, and the insides of types that bring their own `from_json`. Immutable, cheap to copy,
/// and independent of where it came from.
class CollectionDescription {
 public:
  /// Who shares one collection.
  enum class Reach { project, space, global };

  explicit CollectionDescription(std::shared_ptr<const detail::Collection> collection)
      : collection_(std::move(collection)) {}
  /// Reads what json_schema() wrote, from the file of this name. Throws InvalidDocument for any
  /// other text, or NewerFormat.
  [[nodiscard]] static CollectionDescription from_json_schema(std::string_view text,
                                                              const std::string& file);

  [[nodiscard]] const std::string& name() const;
  [[nodiscard]] Reach reach() const;
  [[nodiscard]] bool version_controlled() const;
  /// The schema version: 1, plus one for each migration.
  [[nodiscard]] int version() const;
  /// The stored keys of the document's own fields: that of its id, then the others as declared.
  [[nodiscard]] std::vector<std::string> keys() const;
  /// What each `validate` rule says.
  [[nodiscard]] std::vector<std::string> rules() const;

  /// A JSON Schema (draft 7) of the collection's files, as a file's text. Its key `x-tandem` holds
  /// this description.
  [[nodiscard]] std::string json_schema() const;
  /// The same value with its keys in the order of keys(), at every depth. Unknown ones come last.
  [[nodiscard]] nlohmann::ordered_json in_declared_order(const nlohmann::json& document) const;
  /// Checks the types in a document that is to be given to DocumentStore<nlohmann::json>, and finds
  /// its first error or its first few warnings. The text begins at `start` in its file.
  [[nodiscard]] std::vector<Finding> check(std::string_view text,
                                           const SourceLocation& start) const;

 private:
  friend struct detail::PrivateAccess;

  std::shared_ptr<const detail::Collection> collection_;
};

/// By name. Throws UsageError for a faulty schema.
[[nodiscard]] std::vector<CollectionDescription> describe(const Schema& schema);
[[nodiscard]] std::vector<CollectionDescription> describe(const Storage& storage);

struct CheckReport {
  std::size_t projects = 0;
  std::size_t documents = 0;
  /// By file and line.
  std::vector<Finding> findings{};
};

/// Checks a work tree as a Storage would read it, with the `unique` rules, and the `references`
/// between version-controlled collections. A project is a folder at or under `root` that has
/// `.tandem.json`, or else `root` itself if it has a collection's folder. Throws NotFound if there
/// is none.
[[nodiscard]] CheckReport check_checkout(const std::filesystem::path& root,
                                         std::span<const CollectionDescription> collections);

/// One JSON object from a DocumentReader.
struct DocumentText {
  /// As it was written, in UTF-8.
  std::string text{};
  /// As strict, compact JSON.
  std::string json{};
  SourceLocation start{};
};

/// Reads JSON objects from a stream, and holds one at a time. They may be one to a line, spread
/// over lines, or in an array; in UTF-8 or UTF-16, with any line ends, comments and trailing
/// commas.
class DocumentReader {
 public:
  /// The stream must outlive the reader. `file` is its name in messages.
  DocumentReader(std::istream& stream, std::string file);
  DocumentReader(DocumentReader&& other) noexcept;
  DocumentReader& operator=(DocumentReader&& other) noexcept;
  ~DocumentReader();

  /// Nothing at the end. Throws InvalidDocument with the place of a fault, or Unavailable if the
  /// stream fails; after either, read no further.
  [[nodiscard]] std::optional<DocumentText> next();

 private:
  std::unique_ptr<detail::DocumentScanner> scanner_;
};

}  // namespace tandem
