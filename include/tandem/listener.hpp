#pragma once

#include <chrono>
#include <string_view>

namespace tandem {

/// An operation that Tandem has just finished. Its strings are valid only during the call to
/// Listener::on_activity().
struct Activity {
  /// The kind of operation. A later release may add kinds.
  enum class Kind {
    unit,       ///< One attempt of a unit of work.
    retry,      ///< The pause before a unit's next attempt.
    statement,  ///< One SQL statement, or several sent together; never its parameters.
    git,        ///< Writing objects, moving a ref, a call to a remote or a repack.
    recovery,   ///< Settling a branch: reverting unfinished units and adopting pushes.
    job,        ///< One run of a periodic job, or one delivery to a handler.
    violation,  ///< A push that was adopted breaks constraints. The name is the project's path.
  };

  /// The kind of operation.
  Kind kind = Kind::unit;
  /// What was done, such as a statement's text or a job's name.
  std::string_view name{};
  /// How long it took.
  std::chrono::nanoseconds duration{};
  /// The error message, or empty if the operation succeeded. It never contains a credential.
  std::string_view error{};
};

/// Implement this to feed a logger or metrics; Tandem itself prints nothing. on_activity() is
/// called on the thread that did the work, possibly on many threads at once and with locks held, so
/// it must be quick and must not call Tandem.
class Listener {
 public:
  virtual ~Listener() = default;
  /// Receives each operation once it has ended. Copy any text that you keep.
  virtual void on_activity(const Activity& activity) noexcept = 0;
};

}  // namespace tandem
