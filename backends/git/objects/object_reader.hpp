#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "backends/git/objects/libgit2.hpp"
#include "backends/git/objects/object_files.hpp"
#include "support/cache.hpp"

namespace tandem::detail {

/// A MissingObject that says enough for a clone to be mended.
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

/// libgit2's view of one object folder, for one thread at a time. Calls throw LostObject for an
/// object that they need and cannot read.
class ObjectReader {
 public:
  ObjectReader(const ObjectFolder& folder, Cache& cache);

  [[nodiscard]] bool is_for(const ObjectFolder& folder) const { return folder_ == &folder; }
  /// False once the packs have changed, or libgit2 has cached much.
  [[nodiscard]] bool is_current() const;
  /// How many files it may come to hold open.
  [[nodiscard]] std::size_t descriptors() const { return packs_; }

  /// The object's kind and size.
  [[nodiscard]] std::pair<ObjectKind, std::size_t> header(const Oid& id);
  [[nodiscard]] std::string read(const Oid& id);
  /// Null unless exactly one commit's id starts so.
  [[nodiscard]] Oid expand(std::string_view digits);
  [[nodiscard]] Oid merge_base(const Oid& one, const Oid& other);
  /// What `tip` reaches and `known`, which may be null, does not; children first.
  [[nodiscard]] std::vector<Oid> range(const Oid& tip, const Oid& known);

 private:
  void watch_pack(const std::string& stem, Cache& cache);
  void check(int result, const Oid& id) const;

  const ObjectFolder* folder_;
  std::vector<std::pair<std::string, FileStamp>> watched_;
  std::size_t packs_ = 0;
  std::size_t cached_ = 0;
  OwnedHandle<git_odb, git_odb_free> objects_;
  OwnedHandle<git_repository, git_repository_free> repository_;
};

/// The idle handles of all repositories. Closes those that were used longest ago. Thread-safe.
class ReaderPool {
 public:
  /// Null if none is idle and current.
  [[nodiscard]] std::unique_ptr<ObjectReader> take(const ObjectFolder& folder);
  void give_back(std::unique_ptr<ObjectReader> reader);

 private:
  std::mutex mutex_;
  std::vector<std::unique_ptr<ObjectReader>> oldest_first_;
  std::size_t descriptors_ = 0;
};

}  // namespace tandem::detail
