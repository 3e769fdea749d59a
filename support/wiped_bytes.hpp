#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace tandem::detail {

/// Overwrites all of a string's memory with zeros, in a way that the compiler cannot leave out, and
/// empties the string.
void wipe(std::string& text) noexcept;

/// The bytes of a key or a secret. They never move, and are wiped when the object is destroyed.
class WipedBytes {
 public:
  explicit WipedBytes(std::string_view bytes) : bytes_(bytes) {}
  explicit WipedBytes(std::size_t size) : bytes_(size, '\0') {}
  WipedBytes(const WipedBytes&) = delete;
  WipedBytes& operator=(const WipedBytes&) = delete;
  ~WipedBytes() { wipe(bytes_); }

  [[nodiscard]] std::string_view view() const { return bytes_; }
  [[nodiscard]] char* data() { return bytes_.data(); }
  /// Takes the same time wherever two values of one length differ.
  [[nodiscard]] bool operator==(const WipedBytes& other) const;

 private:
  std::string bytes_;
};

}  // namespace tandem::detail
