#pragma once

#include <functional>
#include <map>
#include <shared_mutex>
#include <string>
#include <unordered_map>

#include "backends/git/objects/objects.hpp"
#include "support/deadline.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// Throws UsageError unless this is a full name that is safe in a path and in a command.
void check_full_ref(std::string_view ref);
/// Throws Rejected if `ref` is symbolic, which it is if its target has another name.
void check_not_symbolic(std::string_view ref, std::string_view target, std::string_view repository);
/// The branch that HEAD names in a Git folder, without `refs/heads/`; empty if it names none.
[[nodiscard]] std::string branch_in_head(const std::string& folder);

/// The loose and packed refs of a repository on this machine. Ids are not peeled. Thread-safe.
class RefFiles {
 public:
  RefFiles(std::string folder, const Sharing& sharing);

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
  void check_whole() const;

 private:
  struct Value {
    /// The ref at the end of any symbolic ones.
    std::string name;
    Oid id{};
    bool loose = false;
  };
  struct Remembered {
    std::string path;
    FileStamp loose;
    FileStamp packed;
    Oid id{};
  };

  [[nodiscard]] Value resolve(std::string ref) const;
  [[nodiscard]] std::string path_of(std::string_view ref) const;
  void make_room_for(const std::string& ref) const;
  void remove(const std::string& ref, const Deadline& deadline) const;
  void sync_folders_of(std::string_view ref) const;
  void remove_empty_folders_of(std::string_view ref) const;

  std::string folder_;
  std::string packed_;
  Sharing sharing_;
  std::shared_mutex mutex_;
  std::unordered_map<std::string, Remembered> remembered_;
};

}  // namespace tandem::detail
