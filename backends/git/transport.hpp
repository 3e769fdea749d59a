#pragma once

#include <string>
#include <vector>

#include "backends/git/clone.hpp"
#include "backends/git/program.hpp"
#include "backends/git/repository.hpp"

namespace tandem::detail {

/// Git gave up because of the state of the clone. The call can be repeated on a sound one.
class CloneFailure : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

struct PushReply {
  enum class Kind {
    moved,
    /// Nothing was sent, as the ref was at the target.
    already_there,
    /// Nothing was sent, as the ref was not where the lease said.
    stale,
    /// The server failed to lock or to swap the ref.
    contended,
    refused,
  };

  Kind kind;
  std::string words{};
};

/// The conversations with one remote. `folder` is a generation of its clone. Calls throw Rejected
/// for wrong credentials, Cancelled, CloneFailure, and otherwise Unavailable. Thread-safe.
class Transport {
 public:
  Transport(std::string url, const GitSettings& settings, const Clone& clone);

  /// Fetches a ref, or an object by its id, and returns the id; null if the server has no such.
  [[nodiscard]] Oid fetch(const std::string& folder, const std::string& source,
                          const Deadline& deadline) const;
  [[nodiscard]] PushReply push(const std::string& folder, const std::string& ref, const Oid& from,
                               const Oid& to, const Deadline& deadline) const;
  [[nodiscard]] std::vector<Ref> list(const std::string& folder, const std::string& prefix,
                                      const Deadline& deadline) const;
  [[nodiscard]] std::string default_branch(const std::string& folder,
                                           const Deadline& deadline) const;

 private:
  [[nodiscard]] GitOutcome run(const std::string& folder, const std::vector<std::string>& arguments,
                               const Deadline& deadline) const;
  /// Runs an `ls-remote`, which must succeed.
  [[nodiscard]] GitOutcome ask(const std::string& folder, const std::vector<std::string>& arguments,
                               const Deadline& deadline) const;
  [[noreturn]] void fail(const std::string& folder, std::string_view action,
                         const GitOutcome& outcome) const;

  std::string url_;
  const GitSettings* settings_;
  const Clone* clone_;
};

}  // namespace tandem::detail
