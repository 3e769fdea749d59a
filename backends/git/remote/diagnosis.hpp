#pragma once

#include <string_view>

#include "backends/git/remote/protocol_trace.hpp"

// Decides from Git's messages whether trying again later can help. Nothing but the kind of the
// error rests on this: whether a push landed, and whether a clone is damaged, are checked at the
// source.

namespace tandem::detail {

struct Diagnosis {
  enum class Kind {
    /// The network or the host is in trouble.
    temporary,
    /// A person must change something first.
    permanent,
    /// No repository is at that path: permanent, unless a disk may be unmounted.
    no_such_path,
    /// The server ended the session, in unknown words or none.
    unexplained,
  };

  Kind kind;
  /// What to do about it; may be empty.
  std::string_view advice{};
};

/// For a fetch, a listing or a push that ended with no verdict on a ref. `errors` is Git's standard
/// error.
[[nodiscard]] Diagnosis diagnose(std::string_view errors, const ProtocolTrace& trace);

/// Whether Git's standard error holds more than the lines that Git adds to any lost connection.
[[nodiscard]] bool gives_reason(std::string_view errors);

enum class PushFailure {
  /// Nothing was sent, as the ref was not where the lease said.
  stale,
  /// The server failed to lock or to swap the ref.
  contended,
  temporary,
  permanent,
};

/// For the status with which `git push --porcelain` rejects a ref: "[remote rejected] (failure)".
[[nodiscard]] PushFailure diagnose_push(std::string_view status, std::string_view errors);

}  // namespace tandem::detail
