#pragma once

#include <string>

#include "backends/sql/connection.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

/// The unit's snapshot is too old to read a branch. Nobody beat it, so it costs no attempt.
class Restart : public Conflict {
 public:
  using Conflict::Conflict;
};

/// Another writer changed something, whose turn a unit that keeps losing can wait for.
class Lost : public Conflict {
 public:
  Lost(LockKey key, const std::string& what)
      : Conflict(what + " changed while the unit of work ran; run it again"), turn(key) {}
  LockKey turn;
};

}  // namespace tandem::detail
