#include "support/wiped_bytes.hpp"

#include <openssl/crypto.h>

namespace tandem::detail {

void wipe(std::string& text) noexcept {
  text.resize(text.capacity());
  OPENSSL_cleanse(text.data(), text.size());
  text.clear();
}

bool WipedBytes::operator==(const WipedBytes& other) const {
  return bytes_.size() == other.bytes_.size() &&
         CRYPTO_memcmp(bytes_.data(), other.bytes_.data(), bytes_.size()) == 0;
}

}  // namespace tandem::detail
