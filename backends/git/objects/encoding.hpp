#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "backends/git/objects/objects.hpp"

struct SHAstate_st;  // NOLINT(readability-identifier-naming): OpenSSL's name.

namespace tandem::detail {

/// Numbered as in a pack.
enum class ObjectKind { commit = 1, tree = 2, blob = 3, tag = 4 };

/// The largest objects that are read into memory, or written.
inline constexpr std::size_t largest_tree = std::size_t{128} << 20U;
inline constexpr std::size_t largest_commit = std::size_t{16} << 20U;

class Sha1 {
 public:
  Sha1();
  ~Sha1();
  void add(std::string_view bytes);
  [[nodiscard]] Oid finish();

 private:
  std::unique_ptr<SHAstate_st> state_;
};

[[nodiscard]] std::string_view bytes_of(const Oid& id);
[[nodiscard]] std::string_view name_of(ObjectKind kind);
/// What precedes an object's content when it is hashed or stored loose.
[[nodiscard]] std::string object_header(ObjectKind kind, std::size_t size);
[[nodiscard]] Oid hash_object(ObjectKind kind, std::string_view content);

/// Git's order of tree entries, in which a folder's name ends in '/'. As strcmp.
[[nodiscard]] int compare_entries(const Tree::Entry& one, const Tree::Entry& other);
void append_entry(std::string& tree, const Tree::Entry& entry);
/// Whether a tree may hold this name: no file system takes it for `.git`, `.` or `..`.
[[nodiscard]] bool is_entry_name(std::string_view name);

/// Signed, if the draft has a signer. Throws UsageError for what Git cannot record.
[[nodiscard]] std::string encode_commit(const CommitDraft& draft, const Oid& tree);
/// Takes whatever Git would show. Throws InvalidDocument if there is no tree.
[[nodiscard]] Commit decode_commit(const Oid& id, std::string_view raw);

}  // namespace tandem::detail
