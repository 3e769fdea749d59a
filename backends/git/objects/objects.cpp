#include "backends/git/objects/objects.hpp"

// The EVP interface would load the process's OpenSSL configuration, and takes locks for each hash.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

#include <algorithm>
#include <charconv>
#include <cstring>

#include "backends/git/objects/encoding.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

/// Old versions of Git wrote other permission bits.
FileMode canonical_mode(std::uint32_t mode) {
  const auto type = static_cast<FileMode>(mode & 0170000U);
  if (type == FileMode::folder || type == FileMode::link) return type;
  if ((mode & 0170000U) != 0100000U) return FileMode::submodule;
  return (mode & 0100U) != 0 ? FileMode::executable : FileMode::file;
}

bool entry_precedes(const Tree::Entry& one, const Tree::Entry& other) {
  return compare_entries(one, other) < 0;
}

/// The length of a leading code point that HFS+ leaves out when it compares names, or 0.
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

Sha1::Sha1() : state_(std::make_unique<SHA_CTX>()) { SHA1_Init(state_.get()); }
Sha1::~Sha1() = default;
void Sha1::add(std::string_view bytes) { SHA1_Update(state_.get(), bytes.data(), bytes.size()); }

Oid Sha1::finish() {
  Oid id;
  SHA1_Final(id.bytes.data(), state_.get());
  return id;
}

std::string_view bytes_of(const Oid& id) {
  return {reinterpret_cast<const char*>(id.bytes.data()), id.bytes.size()};
}

std::string_view name_of(ObjectKind kind) {
  constexpr std::array<std::string_view, 4> names{"commit", "tree", "blob", "tag"};
  return names.at(static_cast<std::size_t>(kind) - 1);
}

std::string object_header(ObjectKind kind, std::size_t size) {
  return concat(name_of(kind), ' ', size, '\0');
}

Oid hash_object(ObjectKind kind, std::string_view content) {
  Sha1 hash;
  hash.add(object_header(kind, content.size()));
  hash.add(content);
  return hash.finish();
}

std::optional<Oid> Oid::parse(std::string_view hex) {
  Oid id;
  if (hex.size() != id.bytes.size() * 2) return std::nullopt;
  for (auto& byte : id.bytes) {
    const char* const start = hex.data();
    if (std::from_chars(start, start + 2, byte, 16).ptr != start + 2) return std::nullopt;
    hex.remove_prefix(2);
  }
  return id;
}

Oid Oid::of_blob(std::string_view content) { return hash_object(ObjectKind::blob, content); }

std::string Oid::hex() const { return to_hex(bytes_of(*this)); }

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

void append_entry(std::string& tree, const Tree::Entry& entry) {
  std::array<char, 12> mode{};
  auto* const end =
      std::to_chars(mode.data(), &mode.back(), static_cast<std::uint32_t>(entry.object.mode), 8)
          .ptr;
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
  // A server that does not check what is pushed lets in trees with disordered or repeated names.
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

bool is_ref_name(std::string_view name) {
  // A part is a file's name, and must leave room for ".lock".
  constexpr std::size_t longest_part = 250;
  constexpr std::size_t longest = 1000;
  const auto has = [name](std::string_view text) { return name.find(text) != std::string::npos; };
  if (name.size() > longest || name == "@" || name == "HEAD" || name.starts_with('-') ||
      name.ends_with('.') || has("..") || has("@{") || has_control_character(name) ||
      name.find_first_of(" ~^:?*[\\") != std::string_view::npos) {
    return false;
  }
  return std::ranges::none_of(split(name, '/'), [](std::string_view part) {
    return part.empty() || part.size() > longest_part || part.starts_with('.') ||
           part.ends_with(".lock");
  });
}

}  // namespace tandem::detail
