#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tandem/clock.hpp"
#include "tandem/git.hpp"

namespace tandem::detail {

/// A Git object id. All zeros stands for "none".
struct Oid {
  std::array<unsigned char, 20> bytes{};

  /// From exactly 40 hexadecimal digits.
  [[nodiscard]] static std::optional<Oid> parse(std::string_view hex);
  [[nodiscard]] static Oid of_blob(std::string_view content);
  [[nodiscard]] std::string hex() const;
  explicit operator bool() const { return *this != Oid{}; }
  bool operator==(const Oid&) const = default;
  auto operator<=>(const Oid&) const = default;
};

enum class FileMode : std::uint32_t {
  absent = 0,
  folder = 0040000,
  file = 0100644,
  executable = 0100755,
  link = 0120000,
  submodule = 0160000,
};

/// What a name in a tree stands for.
struct Object {
  Oid id{};
  FileMode mode = FileMode::absent;

  explicit operator bool() const { return mode != FileMode::absent; }
  bool operator==(const Object&) const = default;
};

/// A parsed tree. Immutable.
class Tree {
 public:
  struct Entry {
    std::string_view name;
    Object object;
  };

  explicit Tree(std::string raw);
  Tree(const Tree&) = delete;
  Tree& operator=(const Tree&) = delete;

  /// In Git's order.
  [[nodiscard]] std::span<const Entry> entries() const { return entries_; }
  [[nodiscard]] Object find(std::string_view name) const;
  [[nodiscard]] std::string_view raw() const { return raw_; }

 private:
  std::string raw_;
  std::vector<Entry> entries_;
};

struct Commit {
  Oid id{};
  Oid tree{};
  std::vector<Oid> parents{};
  Author author{};
  TimePoint time{};
  /// Valid UTF-8, as is the author, whatever the commit holds.
  std::string message{};
};

/// One path of a new commit: new content, an object that exists, or (with neither) a removal.
struct FileEdit {
  std::string path;
  std::optional<std::string> content{};
  /// With content, its mode if the file is not to be a plain one.
  Object object{};
};

struct CommitDraft {
  /// The edits apply to the tree of the first; a root commit has none.
  std::vector<Oid> parents{};
  /// Each path at most once. Folders appear and vanish as needed; removing what is absent does
  /// nothing. A path through a file, or a file over a folder that is not emptied, is a UsageError.
  std::vector<FileEdit> edits{};
  Author author{};
  Author committer{};
  TimePoint time{};
  std::string message{};
  CommitSigner sign{};
};

/// Throws UsageError for an author that Git cannot record as given.
void check_author(const Author& author);
/// Whether Git takes this as the name of a branch or tag, and no tool could take it for an option.
[[nodiscard]] bool is_ref_name(std::string_view name);

}  // namespace tandem::detail
