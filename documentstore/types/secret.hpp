#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>

#include "support/wiped_bytes.hpp"
#include "tandem/detail/private_access.hpp"
#include "tandem/secret.hpp"

// To the codec a Secret is text: its reference. So files, rows, diffs, merges and caches never meet
// a value. unitofwork/tracking/tracked_secrets.hpp says how a value gets its reference and is
// saved.
namespace tandem::detail {

struct Runtime;

using SecretValue = std::shared_ptr<const WipedBytes>;

inline constexpr std::string_view reference_prefix = "secret:";
/// What is encoded for a value that has no reference yet. No unit saves a document that has it.
inline constexpr std::string_view unsaved_reference = "secret:unsaved";
inline constexpr const char* unsaved_cause =
    "has \"secret:unsaved\", which stands for a value that was lost on its way through JSON; set "
    "the secret itself";

[[nodiscard]] bool is_secret_reference(std::string_view text);
[[nodiscard]] std::string new_secret_reference();

/// What the copies of a Secret share. Thread-safe. It is in one of these states:
///
/// - New: a value alone, as the program made it.
/// - Decoded: a reference alone. Records in the cache have these, since projects share them.
/// - Pending: a value with the reference and the owner that a unit has given it.
/// - Stored: a reference, and the store and the owner whose rows may have its value.
class SecretState {
 public:
  SecretState(std::string its_reference, SecretValue value,
              std::shared_ptr<Runtime> its_runtime = {}, std::string its_owner = {})
      : reference(std::move(its_reference)),
        runtime(std::move(its_runtime)),
        owner(std::move(its_owner)),
        value_(std::move(value)) {}

  /// Null unless the secret is new or pending.
  [[nodiscard]] SecretValue value() const {
    const std::scoped_lock lock(mutex_);
    return value_;
  }
  /// Turns a pending secret into a stored one.
  void forget_value() {
    const std::scoped_lock lock(mutex_);
    value_.reset();
  }

  const std::string reference;
  const std::shared_ptr<Runtime> runtime;
  /// The `project` column of the document that holds the secret; see owner_of().
  const std::string owner;

 private:
  mutable std::mutex mutex_;
  SecretValue value_;
};

/// The state of a secret, which is null if the secret is not set.
[[nodiscard]] inline const std::shared_ptr<SecretState>& state_of(const Secret& secret) {
  return PrivateAccess::state(secret);
}
[[nodiscard]] inline std::shared_ptr<SecretState>& state_of(Secret& secret) {
  return PrivateAccess::state(secret);
}

}  // namespace tandem::detail
