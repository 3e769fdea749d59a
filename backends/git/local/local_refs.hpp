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

/// The loose and packed refs of a repository on this machine. Ids are not peeled. Thread-safe.
class LocalRefs {
 public:
  LocalRefs(std::string folder, const Sharing& sharing);

  /// Null if there is no such ref. While its file is unchanged this costs one or two stat calls.
  [[nodiscard]] Oid read(const std::string& ref);
  /// By full name.
  [[nodiscard]] std::map<std::string, Oid> list(const std::string& prefix) const;
  /// The ref that is changed by changing this one: itself, unless it is symbolic.
  [[nodiscard]] std::string follow(const std::string& ref) const;
  /// Sets the ref, or with null deletes it, if `expected` accepts its value under the lock.
  /// Throws Rejected if it is symbolic.
  [[nodiscard]] bool move(const std::string& ref, const std::function<bool(const Oid&)>& expected,
                          const Oid& to, const Deadline& deadline);
  void sync(const std::string& ref) const;
  /// Throws Unavailable if refs may be missing because a file or a folder is damaged.
  void check_intact() const;

 private:
  struct Value {
    /// The ref at the end of any symbolic ones.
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
