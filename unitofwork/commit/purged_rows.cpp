#include "unitofwork/commit/purged_rows.hpp"

#include "backends/sql/document_table.hpp"
#include "scoping/paths.hpp"
#include "unitofwork/coordination/conflicts.hpp"
#include "unitofwork/tracking/history_rows.hpp"

namespace tandem::detail {
namespace {

/// A hash of a set of ids, which does not depend on their order.
struct IdSetDigest {
  std::uint64_t size = 0;
  std::uint64_t sum = 0;

  void add(std::string_view id) {
    ++size;
    sum += std::hash<std::string_view>()(id);
  }
  bool operator==(const IdSetDigest&) const = default;
};

}  // namespace

void delete_purged_rows(Connection& connection, const TrackedCollection& tracked,
                        const Authorship& authorship, std::int64_t format) {
  if (tracked.purges().empty()) return;
  const auto& collection = tracked.collection();
  const auto owner = owner_of(tracked.path());
  std::vector<Scalar> met_since;
  for (const auto& purge : tracked.purges().all()) {
    for (const auto& id : purge->ids) {
      if (tracked.known(id) != nullptr) met_since.emplace_back(id);
    }
  }
  for (const auto& purge : tracked.purges().all()) {
    IdSetDigest expected;
    for (const auto& id : purge->ids) {
      if (met_since.empty() || tracked.known(id) == nullptr) expected.add(id);
    }
    const auto filter = both(purge->filter, negation(membership(id_field(collection), met_since)));
    if (collection.declared().history)
      write_removals_to_history(connection, collection, owner, filter, authorship, format);
    IdSetDigest deleted;
    for (const auto rows = delete_rows(connection, collection, owner, filter, format);
         rows->next();)
      deleted.add(rows->text(0));
    if (deleted == expected) continue;
    throw StaleRead(document_fairness_key(tracked.path(), collection.name()),
                    concat("the result of remove_all() on ", collection.name(), " in ",
                           to_string(tracked.path())));
  }
}

}  // namespace tandem::detail
