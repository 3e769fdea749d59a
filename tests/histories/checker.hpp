#pragma once

#include <map>
#include <string>

#include "tests/histories/history.hpp"

// Checks a history of units that read and append to lists, in the style of Elle (Kingsbury and
// Alvaro, 2020). Each value is appended once, so a list shows the order of the units that wrote it,
// and a read shows which of them came before the reader. The history is strictly serializable if
// those orders, with that of real time, have no cycle.
namespace tandem::test {

enum class Anomaly {
  /// A list has a value that nobody appended to it, or has a value twice.
  foreign_value,
  /// A list has a value from a unit that failed, or from a savepoint that was rolled back.
  aborted_write,
  /// A value is missing although its unit committed.
  lost_write,
  /// Of a unit with an unknown outcome, some values are there and others are not.
  partial_write,
  /// A read is not a prefix of the final list.
  divergent_read,
  /// A unit does not see its own appends, or they are out of order.
  own_writes,
  /// A cycle of dependencies that even snapshot isolation forbids.
  cycle,
  /// Such a cycle, through a unit that began after another had ended.
  real_time,
  /// A cycle in which two units in a row each missed the next one's write.
  write_skew,
};

/// Returns one example of each kind of anomaly in the history. It looks for cycles only if all the
/// values are in order, and then reports only the first kind.
[[nodiscard]] std::map<Anomaly, std::string> find_anomalies(const History& history);

}  // namespace tandem::test
