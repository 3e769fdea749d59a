#include "unitofwork/commit/value_locks.hpp"

#include "query/access_path.hpp"
#include "query/evaluate.hpp"
#include "scoping/paths.hpp"

namespace tandem::detail {
namespace {

LockKey value_key(const TrackedCollection& tracked, const MemberPath& field,
                  const ScalarView& value) {
  std::string bytes;
  append_key(bytes, value);
  const auto& path = tracked.path();
  return lock_key(
      {"value", path.space, path.project, tracked.collection().name(), dotted(field), bytes});
}

}  // namespace

bool add_query_locks(std::vector<TransactionLock>& locks, const TrackedCollection& tracked,
                     const Condition& filter) {
  const auto& collection = tracked.collection();
  const Stage stage{filter};
  const auto access = choose_access_path(collection, stage);
  if (!access.index || (access.equal.empty() && access.list == nullptr)) return false;
  const auto& field = collection.indexes()[*access.index].keys.front();
  for (const auto& value :
       access.equal.empty() ? std::span(access.list->list) : std::span(access.equal.front(), 1)) {
    locks.push_back({value_key(tracked, field, view_of(value)), TransactionLock::Mode::exclusive});
  }
  return true;
}

bool add_write_locks(std::vector<TransactionLock>& locks, const TrackedCollection& tracked,
                     const TrackedDocument& document) {
  const auto& collection = tracked.collection();
  if (!document.version.empty() && !document.stored) return collection.indexes().empty();
  for (const auto& index : collection.indexes()) {
    const auto& field = index.keys.front();
    for (const void* object : {document.stored ? document.stored->value.get() : nullptr,
                               document.present ? document.value.get() : nullptr}) {
      if (object == nullptr) continue;
      Value converted;
      const auto value = scalar_in(collection.type(), object, field, converted);
      locks.push_back({value_key(tracked, field, value)});
    }
  }
  return true;
}

}  // namespace tandem::detail
