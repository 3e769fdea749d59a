#pragma once

#include <iosfwd>
#include <memory>
#include <string>
#include <string_view>

namespace tandem {
namespace detail {
class SecretState;
struct PrivateAccess;
}  // namespace detail

/// A member of a document that holds a password, a token or a key. The document stores only a
/// random reference, and the unit of work that saves it writes the value to the database,
/// encrypted. To change a secret, assign another; assigning the value that it has is no change.
/// Cheap to copy, and a copy is safe to use on another thread.
class Secret {
 public:
  /// A secret that is not set.
  Secret() = default;
  /// Holds any bytes, in memory that is wiped when the last copy goes. Throws InvalidDocument if
  /// there are more than limits::secret_bytes.
  explicit Secret(std::string_view value);
  /// Holds the text up to its first NUL.
  explicit Secret(const char* value);
  /// Also wipes the string that it is given.
  explicit Secret(std::string&& value);

  /// Whether the secret is set. It decrypts nothing, and a query may use it.
  [[nodiscard]] bool has_value() const noexcept { return state_ != nullptr; }
  /// The text that stands for the value in a document: `secret:` and 32 hexadecimal digits. It is
  /// empty if the secret is not set. A new value has one once its document has been given to add()
  /// or put(), or has been committed.
  [[nodiscard]] std::string reference() const;
  /// Returns the value, reading and decrypting it each time. It works inside or outside a unit of
  /// work, and whatever is in scope. Throws NotFound if the secret is not set, has been erased or
  /// is not its project's; UsageError if its key is missing; or InvalidDocument if its row was
  /// altered.
  [[nodiscard]] std::string reveal() const;

  /// Decrypts nothing. Two secrets are equal if they have one reference or, if neither has a
  /// reference yet, the same value.
  friend bool operator==(const Secret& one, const Secret& other) { return one.equals(other); }
  /// Prints what tandem::encode() gives: the reference, or `secret:unsaved` for a new value.
  friend std::ostream& operator<<(std::ostream& out, const Secret& secret) {
    return secret.print(out);
  }

 private:
  friend struct detail::PrivateAccess;

  [[nodiscard]] bool equals(const Secret& other) const;
  std::ostream& print(std::ostream& out) const;

  std::shared_ptr<detail::SecretState> state_;
};

}  // namespace tandem
