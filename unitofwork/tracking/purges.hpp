#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "query/condition.hpp"

// How remove_all() removes rows without loading them. The unit reads only their ids, and hides
// those from its later reads. The commit deletes the rows with the query's own filter, in one
// statement, and conflicts unless that deleted exactly the ids that were read. So the deletion also
// validates the query. A row that the unit has met, or meets later, is a TrackedDocument like any
// other, and the statement spares it.
namespace tandem::detail {

/// The rows that one call of remove_all() removes.
struct Purge {
  /// Selects those rows, and none that the unit tracked at the time.
  Condition filter;
  std::vector<std::string> ids;
  /// Set once the commit is certain to run the deletion.
  bool is_validated_by_deletion = false;
};

/// The purges of one collection, in the order in which they were made.
class Purges {
 public:
  [[nodiscard]] const std::vector<std::shared_ptr<Purge>>& all() const { return all_; }
  [[nodiscard]] bool empty() const { return all_.empty(); }
  /// The number of ids in all the purges.
  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] bool contains(std::string_view id) const;

  void add(std::shared_ptr<Purge> purge);
  /// Undoes all but the first `count` purges.
  void keep_first(std::size_t count);

 private:
  std::vector<std::shared_ptr<Purge>> all_;
  std::size_t rows_ = 0;
  /// The ids of the first `indexed_` purges. It is filled on demand, since most units never ask.
  mutable std::unordered_set<std::string_view> index_;
  mutable std::size_t indexed_ = 0;
};

}  // namespace tandem::detail
