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

/// `folder/name`, or the name alone in the root.
[[nodiscard]] std::string path_in(std::string_view folder, std::string_view name);

/// Whether a subfolder of a collection is named as a shard: two lower-case hex digits.
[[nodiscard]] bool is_shard_name(std::string_view name);

/// The id that a path inside a collection's folder is meant to hold, if it is meant as a document.
[[nodiscard]] std::optional<std::string> id_at(std::string_view path);

/// The blobs of a document on two sides; null where it is absent.
struct BlobChange {
  Oid before{};
  Oid after{};
};
/// By id: how two trees of a collection's folder differ. Either may be null.
[[nodiscard]] std::map<std::string, BlobChange> changed_documents(Objects& objects,
                                                                  const Oid& before,
                                                                  const Oid& after);

/// One collection's files at one commit. Flat and sharded files may be mixed.
class DocumentFolder {
 public:
  struct File {
    /// Inside this folder.
    std::string name;
    Object object;
  };

  /// `origin` is this folder's own path, from the repository's root.
  DocumentFolder(Repository& repository, Cache& cache, const Collection& collection, Oid tree,
                 Origin origin);

  [[nodiscard]] Repository& repository() const { return *repository_; }
  [[nodiscard]] Cache& cache() const { return *cache_; }
  [[nodiscard]] const Collection& collection() const { return *collection_; }
  /// Null if there is no such folder.
  [[nodiscard]] const Oid& tree() const { return tree_; }
  [[nodiscard]] const std::string& path() const { return origin_.file; }
  [[nodiscard]] Origin origin_of(std::string_view name) const;

  /// More than one, where people have spelled an id in two ways.
  [[nodiscard]] std::vector<File> files_of(std::string_view id);
  /// The version of the document that these files, of which there is at least one, hold.
  [[nodiscard]] static std::string version_of(const std::vector<File>& files);
  /// These throw InvalidDocument or NewerFormat.
  [[nodiscard]] std::shared_ptr<const Record> read(std::string_view id,
                                                   const std::vector<File>& files) const;
  [[nodiscard]] std::shared_ptr<const Record> read(std::string_view id, const File& file) const;
  [[nodiscard]] std::string bytes_of(const File& file) const;

  /// A name for a new document that no file system confuses with another here, or with one that
  /// this object gave before.
  [[nodiscard]] std::string new_name(std::string_view id);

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
  Oid tree_;
  Origin origin_;
  ListedTree top_;
  std::map<std::string, ListedTree> shards_;
  std::unordered_set<std::string> new_names_;
};

}  // namespace tandem::detail
