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
/// Ties go by id, and then by project.
using Order = std::vector<SortKey>;

/// More than any collection holds, and small enough to add to.
inline constexpr std::uint64_t unlimited = std::numeric_limits<std::int64_t>::max();

/// Filter, then sort, then cut a window: what one SELECT does.
struct Stage {
  Condition filter{};
  Order order{};
  std::uint64_t skip = 0;
  std::uint64_t take = unlimited;
  /// False if the stage before gives this order already.
  bool sorts = true;

  [[nodiscard]] bool has_window() const { return skip != 0 || take != unlimited; }
};

/// The first stage runs in the backend. A filter or an order after a window starts another, which
/// runs in memory on what the window lets through.
class Plan {
 public:
  /// Throws UsageError.
  Plan(const Collection& collection, const std::vector<Clause>& clauses);

  void where(Condition condition);
  void take(std::uint64_t count);

  [[nodiscard]] const std::vector<Stage>& stages() const { return stages_; }

 private:
  Stage& unwindowed();
  void sort(const Collection& collection, const Clause& clause);

  std::vector<Stage> stages_{1};
};

[[nodiscard]] Operand id_field(const Collection& collection);
/// Bytes that sort as documents do in this order, ids aside.
[[nodiscard]] std::string sort_key(const Order& order, const void* document);

}  // namespace tandem::detail
