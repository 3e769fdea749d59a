#pragma once

#include <string_view>

#include "backends/git/remote/protocol_trace.hpp"

// Classifies a failure of the `git` program from its messages, to decide whether a later retry can
// help. Only the type of the exception depends on this guess. Whether a push took effect is checked
// on the server, and whether a clone is damaged is checked on the disk.

namespace tandem::detail {

struct Diagnosis {
  enum class Kind {
    /// The network or the server has a problem that may pass, so a retry may succeed.
    temporary,
    /// No retry can succeed until a person changes something, such as the credentials.
    permanent,
    /// No repository exists at the path. The failure is permanent unless a disk may be unmounted.
    no_such_path,
    /// The server closed the connection with no message, or with one that Tandem does not
    /// recognise.
    unexplained,
  };

  Kind kind;
  /// Advice for the user, to append to the error message. May be empty.
  std::string_view advice{};
};

/// Classifies a failed fetch or listing, or a push that ended without a result for its ref.
/// `errors` is Git's standard error.
[[nodiscard]] Diagnosis diagnose(std::string_view errors, const ProtocolTrace& trace);

/// Whether Git's standard error holds anything besides the generic lines that Git prints for every
/// lost connection.
[[nodiscard]] bool gives_reason(std::string_view errors);

enum class PushFailure {
  /// Git sent nothing, because the ref did not have the value given to --force-with-lease.
  stale,
  /// The server failed to lock or to update the ref, as happens when two pushes race.
  contended,
  temporary,
  permanent,
};

/// Classifies the status with which `git push --porcelain` rejected a ref, such as "[remote
/// rejected] (failure)".
[[nodiscard]] PushFailure diagnose_push(std::string_view status, std::string_view errors);

}  // namespace tandem::detail
