#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "backends/git/repository.hpp"
#include "documentstore/schema/collection.hpp"

namespace tandem::detail {

/// Joins a folder and a name with `/`. An empty folder means the root, and gives the name alone.
[[nodiscard]] std::string path_in(std::string_view folder, std::string_view name);

/// Whether a subfolder of a collection is named as a shard: two lower-case hex digits.
[[nodiscard]] bool is_shard_name(std::string_view name);

/// Returns the id of the document at a path inside a collection's folder, or std::nullopt if the
/// path is not meant as a document in a folder of this format.
[[nodiscard]] std::optional<std::string> id_at(std::string_view path, FileFormat format);

/// A collection's folder at one commit. The format is the project's, and decides which files are
/// documents. The tree is null if the commit has no such folder.
struct CollectionTree {
  Oid tree{};
  FileFormat format = FileFormat::json;

  bool operator==(const CollectionTree&) const = default;
};

/// The Git blob of one document before and after a change. An id is null where the document is
/// absent.
struct BlobChange {
  Oid before{};
  Oid after{};
  /// The syntax of each file, if it is a plain file.
  std::optional<FileFormat> syntax_before{};
  std::optional<FileFormat> syntax_after{};
};
/// The syntax of the document at this path, unless that is a symbolic link or a submodule.
[[nodiscard]] std::optional<FileFormat> syntax_of_file(std::string_view path, const Object& object);
/// Compares two versions of a collection's folder, and returns the changed documents by id. A null
/// tree counts as empty.
[[nodiscard]] std::map<std::string, BlobChange> changed_documents(Objects& objects,
                                                                  const CollectionTree& before,
                                                                  const CollectionTree& after);

/// The files of one collection at one commit. It finds the file for an id, decodes it, and caches
/// the result by blob id for all units of work. A file may be directly in the folder or in its
/// shard (a subfolder named after the id's hash), and one folder may have both kinds.
class DocumentFolder {
 public:
  struct File {
    /// The file's path, relative to the collection's folder.
    std::string name;
    Object object;
  };

  /// `origin` holds the path of the collection's folder, from the repository's root.
  DocumentFolder(Repository& repository, Cache& cache, const Collection& collection,
                 CollectionTree contents, Origin origin);

  [[nodiscard]] Repository& repository() const { return *repository_; }
  [[nodiscard]] Cache& cache() const { return *cache_; }
  [[nodiscard]] const Collection& collection() const { return *collection_; }
  /// The folder's Git tree, which is null if the commit has no such folder.
  [[nodiscard]] const Oid& tree() const { return contents_.tree; }
  [[nodiscard]] const CollectionTree& contents() const { return contents_; }
  [[nodiscard]] FileFormat format() const { return contents_.format; }
  [[nodiscard]] const std::string& path() const { return origin_.file; }
  [[nodiscard]] Origin origin_of(std::string_view name) const;

  /// Finds the files that hold the document with this id. There is more than one only if people
  /// have spelled the id in several ways, which read() reports as an error.
  [[nodiscard]] std::vector<File> files_of(std::string_view id);
  /// Returns the version of the document in these files, which changes whenever their content does.
  /// `files` must not be empty.
  [[nodiscard]] static std::string version_of(const std::vector<File>& files);
  /// Decodes a document, or returns it from the cache. Throws InvalidDocument or NewerFormat.
  [[nodiscard]] std::shared_ptr<const Record> read(std::string_view id,
                                                   const std::vector<File>& files) const;
  [[nodiscard]] std::shared_ptr<const Record> read(std::string_view id, const File& file) const;
  [[nodiscard]] std::string bytes_of(const File& file) const;

  /// Chooses the path for a new document's file. Even on a file system that ignores case, the path
  /// collides with no existing file, and with no path that this object returned earlier.
  [[nodiscard]] std::string new_name(std::string_view id, FileFormat syntax);
  /// Throws UsageError if the folder has a file that is no document now, but would be one in a YAML
  /// folder.
  void refuse_stray_yaml() const;

 private:
  struct Listing;
  struct ListedTree {
    std::shared_ptr<const Tree> tree;
    std::shared_ptr<const Listing> listing;
  };

  [[nodiscard]] ListedTree list_tree(const Oid& tree) const;
  [[nodiscard]] const ListedTree& top();
  [[nodiscard]] const ListedTree& shard(const std::string& name);

  Repository* repository_;
  Cache* cache_;
  const Collection* collection_;
  CollectionTree contents_;
  Origin origin_;
  ListedTree top_;
  std::map<std::string, ListedTree> shards_;
  std::unordered_set<std::string> new_names_;
};

}  // namespace tandem::detail
