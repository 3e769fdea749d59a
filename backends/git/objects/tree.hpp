#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/objects/oid.hpp"

namespace tandem::detail {

/// The size in bytes of the largest tree object that Tandem reads or writes.
inline constexpr std::size_t largest_tree = std::size_t{128} << 20U;

enum class FileMode : std::uint32_t {
  absent = 0,
  folder = 0040000,
  file = 0100644,
  executable = 0100755,
  link = 0120000,
  submodule = 0160000,
};

/// The id and mode of the file, folder or link that a tree entry names. Converts to false if there
/// is no such entry.
struct Object {
  Oid id{};
  FileMode mode = FileMode::absent;

  explicit operator bool() const { return mode != FileMode::absent; }
  bool operator==(const Object&) const = default;
};

/// A parsed Git tree object, which is the listing of one folder. Immutable.
class Tree {
 public:
  struct Entry {
    std::string_view name;
    Object object;
  };

  explicit Tree(std::string raw);
  Tree(const Tree&) = delete;
  Tree& operator=(const Tree&) = delete;

  /// Returns the entries in Git's order, which compare_entries() defines.
  [[nodiscard]] std::span<const Entry> entries() const { return entries_; }
  [[nodiscard]] Object find(std::string_view name) const;
  [[nodiscard]] std::string_view raw() const { return raw_; }

 private:
  std::string raw_;
  std::vector<Entry> entries_;
};

/// Compares two tree entries in Git's order, in which a folder sorts as if its name ended in '/'.
/// The result is negative, zero or positive, as with strcmp.
[[nodiscard]] int compare_entries(const Tree::Entry& one, const Tree::Entry& other);
[[nodiscard]] bool entry_precedes(const Tree::Entry& one, const Tree::Entry& other);
/// Appends an entry, in Git's binary format, to the content of a tree object.
void append_entry(std::string& tree, const Tree::Entry& entry);
/// Whether a tree entry may have this name. A name is forbidden if any file system would treat it
/// as `.git`, `.` or `..`.
[[nodiscard]] bool is_entry_name(std::string_view name);

}  // namespace tandem::detail
