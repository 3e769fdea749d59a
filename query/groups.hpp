#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "query/plan.hpp"

// What group_by(), distinct() and average() compute. A group holds partial totals, so groups from a
// database, from other projects and from a unit's own changes add up to one exact result.
namespace tandem::detail {

/// The keys and the summary of an aggregate, bound to a collection.
struct Grouping {
  /// Throws UsageError if a field does not fit its use, or there are too many keys.
  Grouping(const Collection& collection, const AggregateSpec& spec);

  /// Adding doubles rounds, so such a sum is defined only in the query's order.
  [[nodiscard]] bool depends_on_order() const;

  Order keys;
  Summary summary;
  /// The field that is summarized. A count has none.
  Operand value;
};

struct Group {
  std::vector<Scalar> keys{};
  /// The number of documents for a count, and otherwise of those whose field has a value.
  std::uint64_t values = 0;
  WideInteger whole = 0;
  double real = 0;
  /// The least or the greatest value.
  Scalar extreme{};

  bool operator==(const Group&) const = default;
};

/// Groups by the sort key of their keys, and so in ascending order.
using Groups = std::map<std::string, Group>;

void add_group(Groups& groups, const Grouping& grouping, Group group);
void add_document(Groups& groups, const Grouping& grouping, const void* document);

/// Gives each group's keys and its summary. With no keys there is always one result. Throws
/// UsageError if a sum overflows.
[[nodiscard]] std::vector<GroupResult> results_of(Groups groups, const Grouping& grouping,
                                                  const AggregateSpec& spec);

}  // namespace tandem::detail
