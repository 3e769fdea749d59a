#include "backends/git/objects/tree.hpp"

#include <algorithm>
#include <charconv>
#include <cstring>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

/// Maps a tree entry's mode to one of Git's standard modes. Old versions of Git wrote other
/// permission bits.
FileMode canonical_mode(std::uint32_t mode) {
  const auto type = static_cast<FileMode>(mode & 0170000U);
  if (type == FileMode::folder || type == FileMode::link) return type;
  if ((mode & 0170000U) != 0100000U) return FileMode::submodule;
  return (mode & 0100U) != 0 ? FileMode::executable : FileMode::file;
}

/// macOS's HFS+ file system ignores certain code points when it compares file names. Returns the
/// length in bytes of such a code point at the start of the text, or 0 if there is none.
std::size_t ignored_by_hfs(std::string_view text) {
  const auto start = text.substr(0, 3);
  const auto within = [&](std::string_view low, std::string_view high) {
    return start >= low && start <= high;
  };
  const bool ignored = within("\xE2\x80\x8C", "\xE2\x80\x8F") ||
                       within("\xE2\x80\xAA", "\xE2\x80\xAE") ||
                       within("\xE2\x81\xAA", "\xE2\x81\xAF") || start == "\xEF\xBB\xBF";
  return ignored ? start.size() : 0;
}

bool may_mean_dot_git(std::string_view name) {
  std::string folded;
  while (!name.empty() && name.front() != ':') {
    const auto ignored = ignored_by_hfs(name);
    const char c = name.front();
    if (ignored == 0) folded += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    name.remove_prefix(std::max<std::size_t>(ignored, 1));
  }
  folded.erase(folded.find_last_not_of(". ") + 1);
  return folded == ".git" || folded == "git~1";
}

}  // namespace

int compare_entries(const Tree::Entry& one, const Tree::Entry& other) {
  const auto shared = std::min(one.name.size(), other.name.size());
  if (const int order = one.name.substr(0, shared).compare(other.name.substr(0, shared))) {
    return order;
  }
  const auto next = [shared](const Tree::Entry& entry) -> int {
    if (shared < entry.name.size()) return static_cast<unsigned char>(entry.name[shared]);
    return entry.object.mode == FileMode::folder ? '/' : 0;
  };
  return next(one) - next(other);
}

bool entry_precedes(const Tree::Entry& one, const Tree::Entry& other) {
  return compare_entries(one, other) < 0;
}

void append_entry(std::string& tree, const Tree::Entry& entry) {
  std::array<char, 12> mode{};
  const auto bits = static_cast<std::uint32_t>(entry.object.mode);
  auto* const end = std::to_chars(mode.data(), &mode.back(), bits, 8).ptr;
  tree.append(mode.data(), static_cast<std::size_t>(end - mode.data()));
  tree += ' ';
  tree += entry.name;
  tree += '\0';
  tree += bytes_of(entry.object.id);
}

bool is_entry_name(std::string_view name) {
  if (name.empty() || name == "." || name == "..") return false;
  const bool plain = std::string_view(".gG\xE2\xEF").find(name.front()) == std::string_view::npos &&
                     name.find('\\') == std::string_view::npos;
  return plain || std::ranges::none_of(split(name, '\\'), may_mean_dot_git);
}

Tree::Tree(std::string raw) : raw_(std::move(raw)) {
  constexpr std::size_t id_size = sizeof(Oid);
  entries_.reserve(raw_.size() / 40);
  for (std::string_view rest = raw_; !rest.empty();) {
    std::uint32_t mode = 0;
    const auto digits = static_cast<std::size_t>(
        std::from_chars(rest.data(), rest.data() + rest.size(), mode, 8).ptr - rest.data());
    const auto end = rest.find('\0');
    if (digits == 0 || end == std::string_view::npos || rest[digits] != ' ' || end == digits + 1 ||
        rest.size() - end <= id_size) {
      throw InvalidDocument(concat("the Git tree ", hash_object(ObjectKind::tree, raw_).hex(),
                                   " is malformed; replace the commit that holds it"));
    }
    auto& entry = entries_.emplace_back(
        Entry{rest.substr(digits + 1, end - digits - 1), {.mode = canonical_mode(mode)}});
    std::memcpy(entry.object.id.bytes.data(), &rest[end + 1], id_size);
    rest.remove_prefix(end + 1 + id_size);
  }
  // A server that does not validate pushes accepts trees whose entries are unsorted or repeated.
  // Sort such a tree, and keep the first entry of each name.
  const auto disordered = [](const Entry& a, const Entry& b) { return !entry_precedes(a, b); };
  if (std::ranges::adjacent_find(entries_, disordered) != entries_.end()) {
    std::ranges::sort(entries_, [](const Entry& a, const Entry& b) {
      const int order = compare_entries(a, b);
      return order != 0 ? order < 0 : a.name.data() < b.name.data();
    });
    const auto same = [](const Entry& a, const Entry& b) { return compare_entries(a, b) == 0; };
    entries_.erase(std::unique(entries_.begin(), entries_.end(), same), entries_.end());
  }
}

Object Tree::find(std::string_view name) const {
  for (const auto mode : {FileMode::file, FileMode::folder}) {
    const auto found =
        std::ranges::lower_bound(entries_, Entry{name, {.mode = mode}}, entry_precedes);
    if (found != entries_.end() && found->name == name) return found->object;
  }
  return {};
}

}  // namespace tandem::detail
