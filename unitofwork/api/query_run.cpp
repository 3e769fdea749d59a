#include "unitofwork/api/query_run.hpp"

#include <algorithm>

#include "query/evaluate.hpp"

namespace tandem::detail {
namespace {

template <class Ids>
Condition without_ids(Condition filter, const Collection& collection, const Ids& ids) {
  if (ids.empty()) return filter;
  std::vector<Scalar> values;
  values.reserve(ids.size());
  for (const auto id : ids) values.emplace_back(std::string(id));
  return both(std::move(filter), negation(membership(id_field(collection), std::move(values))));
}

}  // namespace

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

Overlay::Overlay(const TrackedCollection& tracked) : tracked_(&tracked) {
  for (const auto& document : tracked.documents()) {
    if (!document->change()) continue;
    documents_.push_back(document.get());
    ids_.insert(document->id);
  }
}

Condition Overlay::without_purged(Condition filter) const {
  return without_ids(std::move(filter), tracked_->collection(), tracked_->purged_ids());
}

Condition Overlay::without_hidden(Condition filter) const {
  return without_ids(without_purged(std::move(filter)), tracked_->collection(), ids_);
}

std::uint64_t Overlay::needed_for(const Stage& stage) const {
  const auto hidden = documents_.size() + tracked_->purges().rows();
  return std::min(std::min(stage.skip + stage.take, unlimited) + hidden, unlimited);
}

OnInvalid Overlay::on_invalid(const QuerySpec& spec) const {
  return [this, &spec](std::string_view id, const InvalidDocument& error) {
    if (hides(id)) return;
    if (!spec.on_invalid) throw error;
    spec.on_invalid(error);
  };
}

QueryRun::QueryRun(const QuerySpec& spec, Plan plan, std::vector<TrackedCollection*> collections)
    : spec_{.unit = spec.unit,
            .collection = spec.collection,
            .form = spec.form,
            .tracked = spec.tracked,
            .on_invalid = spec.on_invalid,
            .filter = spec.filter},
      plan_(std::move(plan)),
      collections_(std::move(collections)) {
  const auto& stages = plan_.stages();
  for (const auto* tracked : collections_) overlays_.emplace_back(*tracked);
  if (collections_.size() == 1 && overlays_.front().documents().empty() &&
      collections_.front()->purges().empty()) {
    stream_ = stored(0, stages.front());
  } else {
    stream_ = windowed(overlaid(stages.front()), stages.front());
  }
  for (std::size_t i = 1; i < stages.size(); ++i) {
    stream_ = run_stage(std::move(stream_), *spec_.collection, stages[i]);
  }
  spec_.unit->add_query(*this);
}

Hit QueryRun::next_hit() {
  spec_.unit->check_open();
  auto hit = stream_ ? stream_() : Hit{};
  if (!hit.record) close();
  return hit;
}

Handle QueryRun::handle_for(Hit hit) {
  auto& tracked = *collections_[hit.project];
  if (spec_.tracked)
    return tracked.hand_out(tracked.track(std::move(hit.record)), spec_.form, spec_.filter);
  if (tracked.has_removed(spec_.collection->id_of(hit.record->value.get()))) return {};
  return read_only_handle(tracked.location(), std::move(hit.record), spec_.form);
}

Handle QueryRun::next() {
  for (auto hit = next_hit(); hit.record; hit = next_hit()) {
    if (auto handle = handle_for(std::move(hit)); handle.value != nullptr) return handle;
  }
  return {};
}

Stream QueryRun::stored(std::size_t project, Stage stage) {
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

Stream QueryRun::overlaid(const Stage& stage) {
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
          {std::make_shared<const Record>(
               Record{document->copy_of_value(), document->version, whole ? document->json() : ""}),
           project});
    }
  }
  inputs.push_back(sorted(std::move(changed), *spec_.collection, stage.order));
  return merged(std::move(inputs), *spec_.collection, stage.order);
}

}  // namespace tandem::detail
