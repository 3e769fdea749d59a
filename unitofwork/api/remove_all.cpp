#include <algorithm>

#include "query/evaluate.hpp"
#include "unitofwork/api/query_run.hpp"

// The compiled half of remove_all(). Where nothing needs the removed documents it makes a purge
// (see purges.hpp), and otherwise it loads and removes them one by one.
namespace tandem::detail {
namespace {

/// Removes the rows that a stage selects, and returns how many. If the stage has a skip or a take,
/// the unit must not have changed any document of the collection.
std::size_t purge_rows(TrackedCollection& tracked, const Stage& stage) {
  const Overlay overlay(tracked);
  std::vector<TrackedDocument*> loaded;
  for (auto* document : overlay.documents()) {
    if (document->present && evaluate(stage.filter, document->value.get()))
      loaded.push_back(document);
  }
  const auto purge = std::make_shared<Purge>();
  std::vector<Scalar> spared;
  const Stage ids{stage.filter, stage.has_window() ? stage.order : Order(), 0,
                  overlay.needed_for(stage)};
  const auto cursor = open_checked(tracked.source(), ids, {}, tracked.query_checks(), Detail::ids);
  for (std::uint64_t place = 0; place < stage.skip + stage.take && cursor->next();) {
    auto* document = tracked.known(cursor->id());
    if (document != nullptr) spared.emplace_back(document->id);
    if (overlay.hides(cursor->id()) || place++ < stage.skip) continue;
    if (document != nullptr) {
      loaded.push_back(document);
    } else {
      purge->ids.emplace_back(cursor->id());
    }
  }
  for (auto* document : loaded) document->remove();
  if (purge->ids.empty()) return loaded.size();

  const auto id = id_field(tracked.collection());
  if (stage.has_window()) {
    purge->filter = both(stage.filter, membership(id, {purge->ids.begin(), purge->ids.end()}));
  } else {
    purge->filter = both(stage.filter, negation(membership(id, std::move(spared))));
    // The query need not run again if the deletion checks it. A savepoint may yet undo the purge.
    auto& holds = tracked.query_checks().back().holds;
    holds = [query = std::move(holds), deletion = std::weak_ptr(purge)](Source& later) {
      const auto pending = deletion.lock();
      return (pending && pending->is_validated_by_deletion) || query(later);
    };
  }
  tracked.purges().add(purge);
  return loaded.size() + purge->ids.size();
}

}  // namespace

std::size_t QuerySpec::remove_all() const {
  const auto collections = collections_queried(*this);
  const Plan plan(*collection, clauses);
  const auto& declared = collection->declared();
  const auto& stage = plan.stages().front();
  const bool may_purge = declared.remove_hooks.empty() && !declared.publishes_values &&
                         plan.stages().size() == 1 &&
                         (!stage.has_window() || collections.size() == 1);
  std::vector<TrackedCollection*> to_purge;
  std::vector<TrackedCollection*> to_load;
  for (auto* each : collections) {
    each->backend().check_writable();
    const bool purges =
        may_purge && !each->in_git() && (!stage.has_window() || Overlay(*each).documents().empty());
    (purges ? to_purge : to_load).push_back(each);
  }
  // Read every document before removing any, so that an unreadable one leaves the unit as it was.
  std::vector<TrackedCollection::DocumentPtr> documents;
  if (!to_load.empty()) {
    QueryRun run(*this, plan, to_load);
    for (auto hit = run.next_hit(); hit.record; hit = run.next_hit())
      documents.push_back(to_load[hit.project]->track(std::move(hit.record)));
  }
  for (const auto& document : documents) document->remove();
  auto removed = documents.size();
  for (auto* each : to_purge) removed += purge_rows(*each, stage);
  return removed;
}

}  // namespace tandem::detail
