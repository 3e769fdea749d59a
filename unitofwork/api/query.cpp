#include <algorithm>

#include "query/evaluate.hpp"
#include "query/page_cursor.hpp"
#include "unitofwork/api/query_run.hpp"

// The compiled half of Query<T> and of its terminals. remove_all() has a file of its own.
namespace tandem::detail {
namespace {

/// Counts the matches in one collection, up to the number that the stage's skip and take can use.
/// Returns nothing if the unit has replaced an unreadable document, since only reading can then
/// tell.
std::optional<std::uint64_t> count_in(const QuerySpec& spec, TrackedCollection& tracked,
                                      const Stage& stage) {
  const Overlay overlay(tracked);
  std::uint64_t gained = 0;
  std::uint64_t lost = 0;
  for (const auto* document : overlay.documents()) {
    if (!document->version.empty() && !document->stored) return std::nullopt;
    if (document->stored && evaluate(stage.filter, document->stored->value.get())) ++lost;
    if (document->present && evaluate(stage.filter, document->value.get())) ++gained;
  }
  const auto stored = count_checked(
      tracked.source(),
      {.filter = overlay.without_purged(stage.filter), .take = overlay.needed_for(stage)},
      overlay.on_invalid(spec), tracked.query_checks());
  return stored + gained - std::min(lost, stored);
}

/// Has the backend group one collection's stored documents, and adds the unit's changed ones.
/// Returns false, having done nothing, if the backend cannot.
bool summarize_in(TrackedCollection& tracked, const Condition& filter, const Grouping& grouping,
                  Groups& groups) {
  const Overlay overlay(tracked);
  auto stored = summarize_checked(tracked.source(), overlay.without_hidden(filter), grouping,
                                  tracked.query_checks());
  if (!stored) return false;
  for (auto& [name, group] : *stored) add_group(groups, grouping, std::move(group));
  for (const auto* document : overlay.documents()) {
    if (document->present && evaluate(filter, document->value.get()))
      add_document(groups, grouping, document->value.get());
  }
  return true;
}

}  // namespace

std::shared_ptr<Results> QuerySpec::run() const {
  auto collections = collections_queried(*this);
  return std::make_shared<QueryRun>(*this, Plan(*collection, clauses), std::move(collections));
}

std::size_t QuerySpec::count() const {
  const auto collections = collections_queried(*this);
  Plan plan(*collection, clauses);
  const auto& stage = plan.stages().front();
  bool counted = plan.stages().size() == 1;
  std::uint64_t total = 0;
  for (std::size_t i = 0; counted && i < collections.size(); ++i) {
    const auto part = count_in(*this, *collections[i], stage);
    counted = part.has_value();
    total += part.value_or(0);
  }
  if (counted) return std::min(total - std::min(total, stage.skip), stage.take);
  total = 0;
  for (QueryRun all(*this, std::move(plan), collections); all.next_hit().record;) ++total;
  return total;
}

std::vector<GroupResult> QuerySpec::aggregate(const AggregateSpec& spec) const {
  auto collections = collections_queried(*this);
  Plan plan(*collection, clauses);
  const Grouping grouping(*collection, spec);
  Groups groups;
  if (const auto& stage = plan.stages().front();
      !stage.has_window() && !grouping.depends_on_order()) {
    std::erase_if(collections, [&](TrackedCollection* tracked) {
      return summarize_in(*tracked, stage.filter, grouping, groups);
    });
  }
  if (!collections.empty()) {
    QueryRun rest(*this, std::move(plan), std::move(collections));
    for (auto hit = rest.next_hit(); hit.record; hit = rest.next_hit())
      add_document(groups, grouping, hit.record->value.get());
  }
  return results_of(std::move(groups), grouping, spec);
}

PageOfHandles QuerySpec::page(std::size_t size, std::string_view cursor) const {
  const auto collections = collections_queried(*this);
  if (size == 0) throw UsageError("a page must have room for at least one document");
  Plan plan(*collection, clauses);
  const auto order = plan.stages().back().order;
  std::optional<PagePosition> mark;
  if (!cursor.empty()) {
    mark = read_page_cursor(*collection, order, cursor);
    plan.where(mark->from_here);
  }
  // Take extra rows: each project may have one at the bookmark itself, which is skipped, and one
  // more shows whether another page follows.
  plan.take(std::min<std::uint64_t>(size, unlimited) + (mark ? collections.size() : 0) + 1);

  QueryRun all(*this, std::move(plan), collections);
  PageOfHandles page;
  Hit last;
  for (auto hit = all.next_hit(); hit.record; hit = all.next_hit()) {
    const void* value = hit.record->value.get();
    if (mark && collection->id_of(value) == mark->id && sort_key(order, value) == mark->key &&
        collections[hit.project]->path().project <= mark->project) {
      continue;
    }
    if (page.items.size() == size) {
      page.next = write_page_cursor(*collection, order, last.record->value.get(),
                                    collections[last.project]->path().project);
      break;
    }
    last = hit;
    page.items.push_back(all.handle_for(std::move(hit)));
  }
  return page;
}

std::string QuerySpec::explain() const {
  const auto collections = collections_queried(*this);
  const Plan plan(*collection, clauses);
  std::string text;
  for (auto* tracked : collections) {
    if (across_projects) text += concat(to_string(tracked->path()), ":\n");
    text += tracked->source().explain(plan.stages().front());
  }
  if (plan.stages().size() > 1) text += "then, in memory: what follows the first skip or take\n";
  return text;
}

}  // namespace tandem::detail
