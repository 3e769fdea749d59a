#pragma once

#include <list>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/types/secret.hpp"

// The keys of one Storage, and all of Tandem's encryption: OpenSSL's AES-256-GCM, with a random
// nonce for each value. docs/formats.md gives the layout.
namespace tandem::detail {

/// What a value is bound to. It decrypts only under the reference and the owner that it was
/// encrypted for, so a row that is moved to another reference or project opens nothing.
struct SecretName {
  std::string_view reference;
  std::string_view owner;
};

/// Immutable, and safe to share between threads.
class Keyring {
 public:
  /// Takes the keys out of StorageOptions::secret_keys, and wipes their text. Throws UsageError.
  explicit Keyring(std::vector<std::string> keys);

  /// The keys' ids. The first is that of the key which encrypts.
  [[nodiscard]] const std::vector<std::string>& ids() const { return ids_; }
  [[nodiscard]] bool has(std::string_view id) const;
  /// Ends a message about a missing key: which keys there are, and how to add one.
  [[nodiscard]] std::string advice() const;

  /// Returns the nonce, the ciphertext and the tag, in Base64. There must be a key.
  [[nodiscard]] std::string encrypt(const WipedBytes& value, const SecretName& name) const;
  /// Returns null unless this key made `encrypted` for this name. The keyring must have the key.
  [[nodiscard]] SecretValue decrypt(std::string_view key_id, std::string_view encrypted,
                                    const SecretName& name) const;

 private:
  void add(std::string_view text, std::size_t number);

  std::list<WipedBytes> keys_;
  std::vector<std::string> ids_;
};

/// Returns a random key, in hexadecimal digits.
[[nodiscard]] std::string generate_secret_key();

}  // namespace tandem::detail
