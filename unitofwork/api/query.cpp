#include <algorithm>
#include <unordered_set>

#include "query/evaluate.hpp"
#include "query/page_cursor.hpp"
#include "query/stream.hpp"
#include "unitofwork/tracking/unit.hpp"

// The compiled half of Query<T>. A query sees the unit's own uncommitted changes: the backend runs
// it on the stored documents, the evaluator runs it on the changed ones, and the two are merged.
namespace tandem::detail {
namespace {

std::vector<TrackedCollection*> collections_queried(const QuerySpec& spec) {
  auto& unit = *spec.unit;
  unit.check_open();
  if (!spec.across_projects) return {&unit.collection(*spec.collection, spec.scope)};
  if (spec.collection->declared().reach != Reach::project || spec.scope->space.empty()) {
    throw UsageError("across_projects() needs a per-project collection, and a space in scope");
  }
  unit.refs().begin_snapshot(*spec.scope);
  std::vector<TrackedCollection*> collections;
  for (const auto& project : unit.snapshot().projects(spec.scope->space)) {
    collections.push_back(
        &unit.collection(*spec.collection, {project.id.space, project.id.project}));
  }
  return collections;
}

/// The documents of one collection that the unit has changed. They hide their stored versions.
class Overlay {
 public:
  explicit Overlay(const TrackedCollection& tracked) {
    for (const auto& document : tracked.documents()) {
      if (!document->change()) continue;
      documents_.push_back(document.get());
      ids_.insert(document->id);
    }
  }

  [[nodiscard]] const std::vector<const TrackedDocument*>& documents() const { return documents_; }
  [[nodiscard]] bool hides(std::string_view id) const { return !ids_.empty() && ids_.contains(id); }

  /// How many stored documents fill the stage's skip and take, even if the changed ones hide some.
  [[nodiscard]] std::uint64_t needed_for(const Stage& stage) const {
    return std::min(std::min(stage.skip + stage.take, unlimited) + documents_.size(), unlimited);
  }

  [[nodiscard]] OnInvalid on_invalid(const QuerySpec& spec) const {
    return [this, &spec](std::string_view id, const InvalidDocument& error) {
      if (hides(id)) return;
      if (!spec.on_invalid) throw error;
      spec.on_invalid(error);
    };
  }

 private:
  std::vector<const TrackedDocument*> documents_;
  std::unordered_set<std::string_view> ids_;
};

class QueryRun final : public Results, public OpenQuery {
 public:
  QueryRun(const QuerySpec& spec, Plan plan, std::vector<TrackedCollection*> collections)
      : spec_{.unit = spec.unit,
              .collection = spec.collection,
              .form = spec.form,
              .tracked = spec.tracked,
              .on_invalid = spec.on_invalid},
        plan_(std::move(plan)),
        collections_(std::move(collections)) {
    const auto& stages = plan_.stages();
    for (const auto* tracked : collections_) overlays_.emplace_back(*tracked);
    if (collections_.size() == 1 && overlays_.front().documents().empty()) {
      stream_ = stored(0, stages.front());
    } else {
      stream_ = windowed(overlaid(stages.front()), stages.front());
    }
    for (std::size_t i = 1; i < stages.size(); ++i) {
      stream_ = run_stage(std::move(stream_), *spec_.collection, stages[i]);
    }
    spec_.unit->add_query(*this);
  }
  QueryRun(const QueryRun&) = delete;
  QueryRun& operator=(const QueryRun&) = delete;
  ~QueryRun() override { spec_.unit->remove_query(*this); }

  void close() noexcept override { stream_ = nullptr; }

  Hit next_hit() {
    spec_.unit->check_open();
    auto hit = stream_ ? stream_() : Hit{};
    if (!hit.record) close();
    return hit;
  }

  /// Returns an empty handle if the document has been removed since the query began.
  Handle handle_for(Hit hit) {
    auto& tracked = *collections_[hit.project];
    if (!spec_.tracked) {
      const auto* document = tracked.known(spec_.collection->id_of(hit.record->value.get()));
      if (document != nullptr && !document->present) return {};
      return read_only_handle(tracked.location(), std::move(hit.record), spec_.form);
    }
    auto document = tracked.track(std::move(hit.record));
    void* value = document->object(spec_.form);
    return {std::move(document), value};
  }

  Handle next() override {
    for (auto hit = next_hit(); hit.record; hit = next_hit()) {
      if (auto handle = handle_for(std::move(hit)); handle.value != nullptr) return handle;
    }
    return {};
  }

 private:
  Stream stored(std::size_t project, Stage stage) {
    auto& tracked = *collections_[project];
    const auto& overlay = overlays_[project];
    const auto on_invalid = overlay.on_invalid(spec_);
    const std::shared_ptr cursor =
        open_checked(tracked.source(), std::move(stage), on_invalid, tracked.query_checks());
    return [cursor, project, &tracked, &overlay, on_invalid, warm = !tracked.documents().empty()] {
      while (cursor->next()) {
        if (overlay.hides(cursor->id())) continue;
        const auto* document = warm ? tracked.known(cursor->id()) : nullptr;
        try {
          return Hit{document != nullptr && document->stored ? document->stored : cursor->record(),
                     project};
        } catch (const InvalidDocument& error) {
          on_invalid(cursor->id(), error);
        }
      }
      return Hit{};
    };
  }

  Stream overlaid(const Stage& stage) {
    std::vector<Stream> inputs;
    std::vector<Hit> changed;
    for (std::size_t project = 0; project < collections_.size(); ++project) {
      const auto& overlay = overlays_[project];
      inputs.push_back(stored(project, {stage.filter, stage.order, 0, overlay.needed_for(stage)}));
      for (const auto* document : overlay.documents()) {
        if (!document->present || !evaluate(stage.filter, document->value.get())) continue;
        // Copy the document, so that later edits cannot reorder the results.
        const bool whole = !spec_.tracked && spec_.form == Form::json;
        changed.push_back(
            {std::make_shared<const Record>(Record{document->copy_of_value(), document->version,
                                                   whole ? document->json() : ""}),
             project});
      }
    }
    inputs.push_back(sorted(std::move(changed), *spec_.collection, stage.order));
    return merged(std::move(inputs), *spec_.collection, stage.order);
  }

  QuerySpec spec_;
  Plan plan_;
  std::vector<TrackedCollection*> collections_;
  std::vector<Overlay> overlays_;
  Stream stream_;
};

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
  const auto stored =
      count_checked(tracked.source(), {.filter = stage.filter, .take = overlay.needed_for(stage)},
                    overlay.on_invalid(spec), tracked.query_checks());
  return stored + gained - std::min(lost, stored);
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
