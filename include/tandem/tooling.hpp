#pragma once

#include <concepts>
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
#include "tandem/file_format.hpp"
#include "tandem/secret.hpp"
#include "tandem/tracked.hpp"

// For programs that read and check documents without their C++ types, as the `tandem` command does.
namespace tandem {

class Schema;
class Storage;
namespace detail {
class Collection;
class DocumentScanner;
Secret secret_at(const Handle& handle, std::string_view pointer);
}  // namespace detail

/// An error or a warning about a document.
struct Finding {
  /// How serious a finding is.
  enum class Severity {
    error,    ///< The document cannot be read or stored.
    warning,  ///< The document has an unknown key, or only its application can check it.
  };

  /// How serious it is.
  Severity severity = Severity::error;
  /// Where it is.
  SourceLocation location{};
  /// What is wrong. The text does not repeat the location.
  std::string message{};
};

/// Describes a collection to programs that lack its application's code. It covers everything but
/// the code of `validate` rules and migrations, and the contents of types that have their own
/// `from_json`. Immutable and cheap to copy. It may outlive the Schema or Storage that it came
/// from.
class CollectionDescription {
 public:
  /// Whether there is one collection for each project, one for each space, or one for the store.
  enum class Reach { project, space, global };

  /// For Tandem's own use; get one from describe().
  explicit CollectionDescription(std::shared_ptr<const detail::Collection> collection)
      : collection_(std::move(collection)) {}
  /// Parses text that json_schema() wrote. `file` is the name to use in error messages. Throws
  /// InvalidDocument for any other text, or NewerFormat if a newer Tandem wrote it.
  [[nodiscard]] static CollectionDescription from_json_schema(std::string_view text,
                                                              const std::string& file);

  /// Returns the collection's name.
  [[nodiscard]] const std::string& name() const;
  /// Returns who shares the collection.
  [[nodiscard]] Reach reach() const;
  /// Whether projects with a repository keep the collection in Git.
  [[nodiscard]] bool version_controlled() const;
  /// Returns the collection's schema version, which is 1 plus the number of its migrations.
  [[nodiscard]] int version() const;
  /// Returns the stored keys of the top-level fields: the id's first, then the others as declared.
  [[nodiscard]] std::vector<std::string> keys() const;
  /// Returns the text of each `validate` rule.
  [[nodiscard]] std::vector<std::string> rules() const;

  /// Returns a JSON Schema (draft 7) for the collection's files, ready to be saved as a file. The
  /// schema's `x-tandem` key holds this whole description, for from_json_schema().
  [[nodiscard]] std::string json_schema() const;
  /// Returns a copy of `document` whose keys, at every depth, are in declaration order, as keys()
  /// lists them. Unknown keys come last.
  [[nodiscard]] nlohmann::ordered_json in_declared_order(const nlohmann::json& document) const;
  /// Checks the types of the values in a document's text, before it is given to
  /// DocumentStore<nlohmann::json>. Returns the first error or, if there is none, the first few
  /// warnings. `start` is where the text begins in its file, and is used for the findings'
  /// locations.
  [[nodiscard]] std::vector<Finding> check(std::string_view text, const SourceLocation& start,
                                           FileFormat format = FileFormat::json) const;
  /// Reads a document's text as the collection's type says: in YAML, `1.10` is text for a string
  /// member. Throws InvalidDocument for malformed text; use check() to check the values.
  [[nodiscard]] nlohmann::json parse(std::string_view text, const SourceLocation& start,
                                     FileFormat format) const;

 private:
  friend struct detail::PrivateAccess;

  std::shared_ptr<const detail::Collection> collection_;
};

/// Describes each collection, sorted by name. Throws UsageError for a faulty schema.
[[nodiscard]] std::vector<CollectionDescription> describe(const Schema& schema);
/// Describes each collection of an open store, sorted by name.
[[nodiscard]] std::vector<CollectionDescription> describe(const Storage& storage);

/// The result of check_checkout(): how many projects and documents it read, and what it found.
struct CheckReport {
  /// The number of projects found.
  std::size_t projects = 0;
  /// The number of documents read.
  std::size_t documents = 0;
  /// The errors and warnings, sorted by file and line.
  std::vector<Finding> findings{};
};

/// Checks that a Storage could read the documents in a Git work tree, and that they satisfy the
/// `unique` rules and the `references` between version-controlled collections. Each folder at or
/// under `root` that has a `.tandem.json` file is a project. If none has, `root` itself is the
/// project, provided that it has a collection's folder. Throws NotFound if there is no project.
[[nodiscard]] CheckReport check_checkout(const std::filesystem::path& root,
                                         std::span<const CollectionDescription> collections);

/// One document from a DocumentReader.
struct DocumentText {
  /// The document's text as it was written, converted to UTF-8.
  std::string text{};
  /// The same document as strict, compact JSON. For YAML, that is how it reads without a type; see
  /// CollectionDescription::parse().
  std::string json{};
  /// Where the text begins in the stream.
  SourceLocation start{};
  /// The syntax of `text`.
  FileFormat format = FileFormat::json;
};

/// Reads documents from a stream, keeping only one in memory at a time. The text may be UTF-8 or
/// UTF-16, with any line ends. JSON objects may be one to a line, spread over several lines, or
/// inside an array, and may have comments and trailing commas. YAML mappings may be separated by
/// `---`, or be the elements of a block list; an alias must be in the same mapping as its anchor.
class DocumentReader {
 public:
  /// `stream` must outlive the reader. `file` is the name to use for the stream in error messages.
  /// If `format` is `std::nullopt`, text that starts with `{`, `[` or a JSON comment is JSON, and
  /// any other is YAML.
  DocumentReader(std::istream& stream, std::string file,
                 std::optional<FileFormat> format = FileFormat::json);
  /// Takes over the other object, which must not be used afterwards.
  DocumentReader(DocumentReader&& other) noexcept;
  /// Takes over the other object, which must not be used afterwards.
  DocumentReader& operator=(DocumentReader&& other) noexcept;
  ~DocumentReader();

  /// Returns the next document, or `std::nullopt` at the end of the stream. Throws InvalidDocument,
  /// with a location, for malformed text, or Unavailable if the stream fails. After either error,
  /// do not call next() again.
  [[nodiscard]] std::optional<DocumentText> next();

 private:
  std::unique_ptr<detail::DocumentScanner> scanner_;
};

namespace without_adl {

/// Returns a value as the text of a new YAML file. Throws InvalidDocument for a value that no
/// document can hold, or one that is past a limit.
[[nodiscard]] std::string to_yaml(const nlohmann::ordered_json& value);

/// Compares two texts by line, and returns the hunks of a unified diff: lines that start with `@@`,
/// `-`, `+` or a space. The result is empty if the texts are equal. If only one text ends with a
/// line end, that shows as an empty line.
[[nodiscard]] std::string diff_lines(std::string_view before, std::string_view after);

/// Returns the Secret at a JSON Pointer, such as `/env/PASSWORD`, in a document that is used as
/// JSON. Throws UsageError if the document has something else there.
template <class Json>
  requires std::same_as<const Json, const nlohmann::json>
[[nodiscard]] Secret secret_at(const Tracked<Json>& document, std::string_view pointer) {
  return detail::secret_at(detail::PrivateAccess::handle(document), pointer);
}
/// Assigns to the Secret at a JSON Pointer, adding its key or its element if need be. The
/// document's JSON then has the reference. Throws UsageError if the collection's type has no Secret
/// there.
void set_secret(const Tracked<nlohmann::json>& document, std::string_view pointer,
                const Secret& secret);

}  // namespace without_adl
using namespace without_adl;

}  // namespace tandem
