#include "secrets/keyring.hpp"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "support/base64.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t key_bytes = 32;
constexpr std::size_t key_id_bytes = 8;
constexpr std::size_t nonce_bytes = 12;
constexpr std::size_t tag_bytes = 16;

const unsigned char* unsigned_bytes(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

void require_success(int result) {
  if (result != 1) throw Unavailable("OpenSSL cannot run AES-256-GCM; check its configuration");
}

// One encryption or decryption. Freeing the context wipes OpenSSL's copy of the key.
class Cipher {
 public:
  enum class Direction { decrypt, encrypt };

  Cipher(Direction direction, const WipedBytes& key, std::string_view nonce,
         const SecretName& name) {
    if (!context_) throw std::bad_alloc();
    require_success(EVP_CipherInit_ex(context_.get(), EVP_aes_256_gcm(), nullptr,
                                      unsigned_bytes(key.view()), unsigned_bytes(nonce),
                                      direction == Direction::encrypt ? 1 : 0));
    // With no output, the input is authenticated and not encrypted.
    update(concat(name.reference, ' ', name.owner), nullptr);
  }

  void update(std::string_view input, char* output) {
    int written = 0;
    require_success(EVP_CipherUpdate(context_.get(), reinterpret_cast<unsigned char*>(output),
                                     &written, unsigned_bytes(input),
                                     static_cast<int>(input.size())));
  }
  // Returns false if the tag that was set is wrong.
  [[nodiscard]] bool finish() {
    std::array<unsigned char, EVP_MAX_BLOCK_LENGTH> unused{};
    int written = 0;
    return EVP_CipherFinal_ex(context_.get(), unused.data(), &written) == 1;
  }
  // `command` is EVP_CTRL_GCM_GET_TAG or EVP_CTRL_GCM_SET_TAG.
  void transfer_tag(int command, char* tag) {
    require_success(EVP_CIPHER_CTX_ctrl(context_.get(), command, tag_bytes, tag));
  }

 private:
  std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)> context_{EVP_CIPHER_CTX_new(),
                                                                           EVP_CIPHER_CTX_free};
};

}  // namespace

Keyring::Keyring(std::vector<std::string> keys) {
  std::list<WipedBytes> texts;
  for (auto& key : keys) {
    texts.emplace_back(key);
    wipe(key);
  }
  std::size_t number = 0;
  for (const auto& text : texts) add(text.view(), ++number);
}

void Keyring::add(std::string_view text, std::size_t number) {
  // A key that was read from a file usually ends in a line end.
  constexpr std::string_view space = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(space), text.size()));
  text = text.substr(0, text.find_last_not_of(space) + 1);
  if (text.size() != 2 * key_bytes ||
      text.find_first_not_of("0123456789abcdefABCDEF") != std::string_view::npos) {
    throw UsageError(
        concat("secret key number ", number, " has ", text.size(),
               " characters, and must be exactly 64 hexadecimal digits; make one with ",
               "`tandem secrets generate-key`"));
  }
  auto& key = keys_.emplace_back(key_bytes);
  auto* bytes = reinterpret_cast<unsigned char*>(key.data());
  for (std::size_t i = 0; i < key_bytes; ++i)
    std::from_chars(text.begin() + (2 * i), text.begin() + (2 * i) + 2, bytes[i], 16);
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  require_success(EVP_Digest(bytes, key_bytes, digest.data(), nullptr, EVP_sha256(), nullptr));
  auto id = to_hex({reinterpret_cast<const char*>(digest.data()), key_id_bytes});
  if (has(id)) return keys_.pop_back();
  ids_.push_back(std::move(id));
}

bool Keyring::has(std::string_view id) const { return std::ranges::count(ids_, id) != 0; }

std::string Keyring::advice() const {
  return concat(ids_.empty() ? "this program has no key" : "this program has only ",
                join(ids_, ", "), "; give the key in StorageOptions::secret_keys");
}

std::string Keyring::encrypt(const WipedBytes& value, const SecretName& name) const {
  const std::size_t size = value.view().size();
  auto out = random_bytes(nonce_bytes);
  Cipher cipher(Cipher::Direction::encrypt, keys_.front(), out, name);
  out.resize(nonce_bytes + size + tag_bytes);
  cipher.update(value.view(), &out[nonce_bytes]);
  require_success(cipher.finish() ? 1 : 0);
  cipher.transfer_tag(EVP_CTRL_GCM_GET_TAG, &out[nonce_bytes + size]);
  return to_base64(out, Base64::padded);
}

SecretValue Keyring::decrypt(std::string_view key_id, std::string_view encrypted,
                             const SecretName& name) const {
  auto bytes = from_base64(encrypted, Base64::padded).value_or("");
  if (bytes.size() < nonce_bytes + tag_bytes) return nullptr;
  const std::size_t size = bytes.size() - nonce_bytes - tag_bytes;
  const auto& key = *std::next(keys_.begin(), std::ranges::find(ids_, key_id) - ids_.begin());
  Cipher cipher(Cipher::Direction::decrypt, key, bytes, name);
  auto value = std::make_shared<WipedBytes>(size);
  cipher.update(std::string_view(bytes).substr(nonce_bytes, size), value->data());
  cipher.transfer_tag(EVP_CTRL_GCM_SET_TAG, &bytes[nonce_bytes + size]);
  return cipher.finish() ? value : nullptr;
}

std::string generate_secret_key() {
  auto bytes = random_bytes(key_bytes);
  auto text = to_hex(bytes);
  wipe(bytes);
  return text;
}

}  // namespace tandem::detail
