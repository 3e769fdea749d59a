#pragma once

#include <array>
#include <compare>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct SHAstate_st;  // NOLINT(readability-identifier-naming): OpenSSL chose this name.

namespace tandem::detail {

/// A Git object id, which is a SHA-1 hash. The null id, all zeros, stands for no object.
struct Oid {
  std::array<unsigned char, 20> bytes{};

  /// Parses exactly 40 hexadecimal digits. Returns std::nullopt for any other text.
  [[nodiscard]] static std::optional<Oid> parse(std::string_view hex);
  [[nodiscard]] static Oid of_blob(std::string_view content);
  [[nodiscard]] std::string hex() const;
  explicit operator bool() const { return *this != Oid{}; }
  bool operator==(const Oid&) const = default;
  auto operator<=>(const Oid&) const = default;
};

/// The types of Git object, with the numbers that Git's pack format gives them.
enum class ObjectKind { commit = 1, tree = 2, blob = 3, tag = 4 };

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
/// Returns the header that precedes an object's content when Git hashes it or stores it loose.
[[nodiscard]] std::string object_header(ObjectKind kind, std::size_t size);
[[nodiscard]] Oid hash_object(ObjectKind kind, std::string_view content);

}  // namespace tandem::detail
