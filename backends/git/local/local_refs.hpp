#pragma once

#include <functional>
#include <map>
#include <shared_mutex>
#include <string>
#include <unordered_map>

#include "backends/git/objects/oid.hpp"
#include "support/deadline.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// Reads and moves the refs of a repository on this machine, in Git's loose ref files and in its
/// packed-refs file. A move takes the same lock files as Git, so Git can safely work on the
/// repository at the same time, and is on the disk when it returns. Ids are returned as stored,
/// without following annotated tags. Thread-safe.
class LocalRefs {
 public:
  LocalRefs(std::string folder, const Sharing& sharing);

  /// Returns the id in the ref, or the null id if there is no such ref. Values are cached, so
  /// reading a ref whose file has not changed costs only one or two stat calls.
  [[nodiscard]] Oid read(const std::string& ref);
  /// Returns the ids of the refs that start with `prefix`, keyed by the full name of each ref.
  [[nodiscard]] std::map<std::string, Oid> list(const std::string& prefix) const;
  /// Returns the ref that a symbolic ref points to, or `ref` itself if it is not symbolic.
  [[nodiscard]] std::string follow(const std::string& ref) const;
  /// Locks the ref and sets it to `to`, or deletes it if `to` is null. Returns false and changes
  /// nothing unless `expected` accepts the ref's current value. Throws Rejected for a symbolic ref.
  [[nodiscard]] bool move(const std::string& ref, const std::function<bool(const Oid&)>& expected,
                          const Oid& to, const Deadline& deadline);
  /// Flushes the ref's file and its folders to the disk.
  void sync(const std::string& ref) const;
  /// Throws Unavailable if refs may be missing because their folder is gone.
  void check_intact() const;

 private:
  struct Value {
    /// The name of the ref that holds the id, after following any symbolic refs.
    std::string name;
    Oid id{};
    bool loose = false;
  };
  struct CachedValue {
    std::string path;
    FileStamp loose;
    FileStamp packed;
    Oid id{};
  };

  [[nodiscard]] Value resolve(std::string ref) const;
  [[nodiscard]] std::string path_of(std::string_view ref) const;
  /// Removes empty folders that are in the place of the ref's file. Throws Rejected if another
  /// ref's name conflicts with this one, as `a/b` does with `a`.
  void clear_path_for(const std::string& ref) const;
  void remove(const std::string& ref, const Deadline& deadline) const;
  void sync_folders_of(std::string_view ref) const;
  void remove_empty_folders_of(std::string_view ref) const;

  std::string folder_;
  std::string packed_;
  Sharing sharing_;
  std::shared_mutex mutex_;
  std::unordered_map<std::string, CachedValue> cache_;
};

}  // namespace tandem::detail
