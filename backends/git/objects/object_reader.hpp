#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "backends/git/objects/libgit2.hpp"
#include "backends/git/objects/object_files.hpp"
#include "backends/git/objects/pack_file.hpp"
#include "support/cache.hpp"

namespace tandem::detail {

/// A MissingObject that carries the object's id and the cause of the loss, from which the owner of
/// a clone decides whether to rebuild the clone or only to fetch again.
class LostObject : public MissingObject {
 public:
  enum class Cause { absent, corrupt };

  LostObject(const std::string& message, const Oid& id, Cause cause)
      : MissingObject(message), id_(id), cause_(cause) {}
  [[nodiscard]] const Oid& id() const { return id_; }
  [[nodiscard]] Cause cause() const { return cause_; }

 private:
  Oid id_;
  Cause cause_;
};

/// Reads the objects of one `objects` folder through libgit2. Only one thread may use a reader at a
/// time. A method throws LostObject if it cannot read an object that it needs.
class ObjectReader {
 public:
  ObjectReader(const ObjectFolder& folder, Cache& cache);

  [[nodiscard]] bool is_for(const ObjectFolder& folder) const { return folder_ == &folder; }
  /// Whether the reader may be reused. It may not once the folder's packs have changed, or once
  /// libgit2 has cached many objects for it.
  [[nodiscard]] bool is_current() const;
  /// The number of file descriptors that the reader may hold open, which is one for each pack.
  [[nodiscard]] std::size_t descriptors() const { return packs_.size(); }

  /// Returns an object's kind and its size in bytes, without reading its content.
  [[nodiscard]] std::pair<ObjectKind, std::size_t> header(const Oid& id);
  /// No checksum guards a header, so call this before acting on a surprising one. Throws LostObject
  /// if a pack that holds the object is damaged.
  void verify_header(const Oid& id);
  [[nodiscard]] bool is_commit(const Oid& id);
  [[nodiscard]] std::string read(const Oid& id);
  /// Returns the commit whose id starts with `digits`, or the null id unless exactly one does.
  [[nodiscard]] Oid expand(std::string_view digits);
  [[nodiscard]] Oid merge_base(const Oid& one, const Oid& other);
  /// Returns the commits that are reachable from `tip` but not from `known`, children before
  /// parents. `known` may be null.
  [[nodiscard]] std::vector<Oid> range(const Oid& tip, const Oid& known);

 private:
  struct Pack {
    explicit Pack(PackFile opened) : file(std::move(opened)) {}

    PackFile file;
    /// Null if the pack is not in use, because it is damaged or has just been removed.
    git_odb_backend* backend = nullptr;
  };

  void open_pack(PackFile file);
  void check(int result, const Oid& id) const;

  const ObjectFolder* folder_;
  Cache* cache_;
  FileStamp pack_folder_;
  std::vector<Pack> packs_;
  std::size_t cached_ = 0;
  OwnedHandle<git_odb, git_odb_free> objects_;
  OwnedHandle<git_repository, git_repository_free> repository_;
};

/// Keeps idle ObjectReaders for reuse, for all the repositories of a Storage. To bound the number
/// of open files, the pool closes the least recently used readers. Thread-safe.
class ReaderPool {
 public:
  /// Takes an idle reader for the folder out of the pool. Returns null if none can be reused.
  [[nodiscard]] std::unique_ptr<ObjectReader> take(const ObjectFolder& folder);
  void give_back(std::unique_ptr<ObjectReader> reader);

 private:
  std::mutex mutex_;
  std::vector<std::unique_ptr<ObjectReader>> oldest_first_;
  std::size_t descriptors_ = 0;
};

}  // namespace tandem::detail
