#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "documentstore/schema/collection.hpp"
#include "query/condition.hpp"
#include "tandem/detail/store.hpp"

namespace tandem::detail {

struct SortKey {
  Operand operand;
  bool descending = false;
};
/// Sort keys, most significant first. Documents that tie are ordered by id, and then by project.
using Order = std::vector<SortKey>;

/// A count that means "no limit". It exceeds any collection's size, yet two of it add without
/// overflow.
inline constexpr std::uint64_t unlimited = std::numeric_limits<std::int64_t>::max();

/// The part of a query that one SELECT can run: filter, then sort, then skip and take. The skip and
/// the take together are called the window.
struct Stage {
  Condition filter{};
  Order order{};
  std::uint64_t skip = 0;
  std::uint64_t take = unlimited;
  /// False if the previous stage already yields documents in `order`, so that no sort is needed.
  bool sorts = true;
  /// The members that Cursor::field() reads, for a cursor that is opened with Detail::fields.
  std::vector<const Member*> fields{};

  [[nodiscard]] bool has_window() const { return skip != 0 || take != unlimited; }
};

/// A query's clauses, bound to a collection and grouped into stages. The backend runs the first
/// stage. A filter or an order that follows a skip or a take starts another stage, which runs in
/// memory on the results of the stage before.
class Plan {
 public:
  /// Throws UsageError if a clause does not fit the collection's type, or the query is past a
  /// limit.
  Plan(const Collection& collection, const std::vector<Clause>& clauses);

  void where(Condition condition);
  void take(std::uint64_t count);

  [[nodiscard]] const std::vector<Stage>& stages() const { return stages_; }

 private:
  /// Returns the last stage, after appending a new one if the last has a skip or a take.
  Stage& stage_without_window();
  void sort(const Collection& collection, const Clause& clause);

  std::vector<Stage> stages_{1};
};

[[nodiscard]] Operand id_field(const Collection& collection);
/// Returns bytes whose bytewise order is the order of documents under `order`. The id, which breaks
/// ties, is not appended.
[[nodiscard]] std::string sort_key(const Order& order, const void* document);

}  // namespace tandem::detail
