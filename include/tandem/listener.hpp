#pragma once

#include <chrono>
#include <string_view>

namespace tandem {

/// Something that Tandem has just finished doing. The views last for the call alone.
struct Activity {
  /// A later release may add kinds.
  enum class Kind {
    unit,       ///< One attempt of a unit of work.
    retry,      ///< The pause before a unit's next attempt.
    statement,  ///< One SQL statement, or several sent together; never its parameters.
    git,        ///< Writing objects, moving a ref, a call to a remote or a repack.
    recovery,   ///< Settling a branch.
    job,        ///< One run of a periodic job, or one delivery to a handler.
  };

  Kind kind = Kind::unit;
  std::string_view name{};
  std::chrono::nanoseconds duration{};
  /// Empty on success. Never holds a credential.
  std::string_view error{};
};

/// The way into a logger or metrics; Tandem itself prints nothing. Called on the thread that did
/// the work, from many at once and with locks held: be quick, and do not call Tandem.
class Listener {
 public:
  virtual ~Listener() = default;
  virtual void on_activity(const Activity& activity) noexcept = 0;
};

}  // namespace tandem
