#include "backends/git/objects/oid.hpp"

// The SHA1_* functions are deprecated, but their replacement, the EVP interface, would load the
// process's OpenSSL configuration and takes locks for each hash.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

#include <charconv>

#include "support/strings.hpp"

namespace tandem::detail {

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

}  // namespace tandem::detail
