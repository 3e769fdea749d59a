#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "tandem/fields.hpp"

namespace tandem::test {

using Values = std::vector<int>;

/// One thing that a unit of work did to the list with this key.
struct Operation {
  int key = 0;
  /// The value that was appended, which no other operation has. 0 makes this a read.
  int appended = 0;
  /// The whole list, as a read found it.
  Values found{};
  /// Whether the append was in a savepoint that was rolled back.
  bool undone = false;
};
TANDEM_FIELDS(Operation, key, appended, found, undone)

enum class Verdict { committed, failed, unknown };
TANDEM_ENUM(Verdict, committed, failed, unknown)

/// A unit of work as its caller saw it.
struct RecordedUnit {
  static constexpr auto never = std::numeric_limits<std::int64_t>::max();

  std::vector<Operation> operations{};
  Verdict verdict = Verdict::committed;
  /// Ticks of one counter, taken before the call and after it returned.
  std::int64_t began = 0;
  std::int64_t ended = never;
};

struct History {
  std::vector<RecordedUnit> units{};
  /// Every list that is not empty, read once all units have ended.
  std::map<int, Values> final_lists{};
};

}  // namespace tandem::test
