#include <algorithm>
#include <unordered_set>

#include "query/bookmark.hpp"
#include "query/stream.hpp"
#include "unitofwork/tracking/unit.hpp"

// A query's results: what the backends hold, with the unit's own changes laid over it.
namespace tandem::detail {
namespace {

std::vector<TrackedCollection*> tables_of(const QuerySpec& spec) {
  auto& unit = *spec.unit;
  unit.check_open();
  if (!spec.across_projects) return {&unit.table(*spec.collection, spec.scope)};
  if (spec.collection->declared().reach != Reach::project || spec.scope->space.empty()) {
    throw UsageError("across_projects() needs a per-project collection, and a space in scope");
  }
  unit.snapshot().begin(*spec.scope);
  std::vector<TrackedCollection*> tables;
  for (const auto& project : unit.snapshot().projects(spec.scope->space)) {
    tables.push_back(&unit.table(*spec.collection, {project.id.space, project.id.project}));
  }
  return tables;
}

/// The documents of a table that the unit has changed, whose stored forms no longer count.
class Overlay {
 public:
  explicit Overlay(const TrackedCollection& table) {
    for (const auto& entry : table.entries()) {
      if (!entry->change()) continue;
      entries_.push_back(entry.get());
      ids_.insert(entry->id);
    }
  }

  [[nodiscard]] const std::vector<const TrackedDocument*>& entries() const { return entries_; }
  [[nodiscard]] bool hides(std::string_view id) const { return !ids_.empty() && ids_.contains(id); }

  /// Enough of the stored documents to fill a window, whichever of them are hidden.
  [[nodiscard]] std::uint64_t needed_for(const Stage& stage) const {
    return std::min(std::min(stage.skip + stage.take, unlimited) + entries_.size(), unlimited);
  }

  [[nodiscard]] OnInvalid on_invalid(const QuerySpec& spec) const {
    return [this, &spec](std::string_view id, const InvalidDocument& error) {
      if (hides(id)) return;
      if (!spec.on_invalid) throw error;
      spec.on_invalid(error);
    };
  }

 private:
  std::vector<const TrackedDocument*> entries_;
  std::unordered_set<std::string_view> ids_;
};

class QueryRun final : public Results, public Reader {
 public:
  QueryRun(const QuerySpec& spec, Plan plan, std::vector<TrackedCollection*> tables)
      : spec_{.unit = spec.unit,
              .collection = spec.collection,
              .form = spec.form,
              .tracked = spec.tracked,
              .on_invalid = spec.on_invalid},
        plan_(std::move(plan)),
        tables_(std::move(tables)) {
    const auto& stages = plan_.stages();
    for (const auto* table : tables_) overlays_.emplace_back(*table);
    if (tables_.size() == 1 && overlays_.front().entries().empty()) {
      stream_ = stored(0, stages.front());
    } else {
      stream_ = windowed(overlaid(stages.front()), stages.front());
    }
    for (std::size_t i = 1; i < stages.size(); ++i) {
      stream_ = staged(std::move(stream_), *spec_.collection, stages[i]);
    }
    spec_.unit->add_reader(*this);
  }
  QueryRun(const QueryRun&) = delete;
  QueryRun& operator=(const QueryRun&) = delete;
  ~QueryRun() override { spec_.unit->remove_reader(*this); }

  void close() noexcept override { stream_ = nullptr; }

  Hit next_hit() {
    spec_.unit->check_open();
    auto hit = stream_ ? stream_() : Hit{};
    if (!hit.record) close();
    return hit;
  }

  /// Empty if the document has been removed since the query began.
  Handle handle_for(Hit hit) {
    auto& table = *tables_[hit.project];
    if (!spec_.tracked) {
      const auto* entry = table.known(spec_.collection->id_of(hit.record->value.get()));
      if (entry != nullptr && !entry->present) return {};
      return read_only_handle(table.location(), std::move(hit.record), spec_.form);
    }
    auto entry = table.track(std::move(hit.record));
    void* value = entry->object(spec_.form);
    return {std::move(entry), value};
  }

  Handle next() override {
    for (auto hit = next_hit(); hit.record; hit = next_hit()) {
      if (auto handle = handle_for(std::move(hit)); handle.value != nullptr) return handle;
    }
    return {};
  }

 private:
  Stream stored(std::size_t project, Stage stage) {
    auto& table = *tables_[project];
    const auto& overlay = overlays_[project];
    const auto on_invalid = overlay.on_invalid(spec_);
    const std::shared_ptr cursor =
        open_checked(table.source(), std::move(stage), on_invalid, table.query_checks());
    return [cursor, project, &table, &overlay, on_invalid, warm = !table.entries().empty()] {
      while (cursor->next()) {
        if (overlay.hides(cursor->id())) continue;
        const auto* entry = warm ? table.known(cursor->id()) : nullptr;
        try {
          return Hit{entry != nullptr && entry->stored ? entry->stored : cursor->record(), project};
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
    for (std::size_t project = 0; project < tables_.size(); ++project) {
      const auto& overlay = overlays_[project];
      inputs.push_back(stored(project, {stage.filter, stage.order, 0, overlay.needed_for(stage)}));
      for (const auto* entry : overlay.entries()) {
        if (!entry->present || !holds(stage.filter, entry->value.get())) continue;
        // A copy, so that later edits cannot reorder the results.
        const bool whole = !spec_.tracked && spec_.form == Form::json;
        changed.push_back({std::make_shared<const Record>(
                               Record{entry->value, entry->version, whole ? entry->json() : ""}),
                           project});
      }
    }
    inputs.push_back(sorted(std::move(changed), *spec_.collection, stage.order));
    return merged(std::move(inputs), *spec_.collection, stage.order);
  }

  QuerySpec spec_;
  Plan plan_;
  std::vector<TrackedCollection*> tables_;
  std::vector<Overlay> overlays_;
  Stream stream_;
};

/// Up to what the stage's window can use. Nothing if only reading the rows can tell.
std::optional<std::uint64_t> count_in(const QuerySpec& spec, TrackedCollection& table,
                                      const Stage& stage) {
  const Overlay overlay(table);
  std::uint64_t gained = 0;
  std::uint64_t lost = 0;
  for (const auto* entry : overlay.entries()) {
    if (!entry->version.empty() && !entry->stored) return std::nullopt;
    if (entry->stored && holds(stage.filter, entry->stored->value.get())) ++lost;
    if (entry->present && holds(stage.filter, entry->value.get())) ++gained;
  }
  const auto stored =
      count_checked(table.source(), {.filter = stage.filter, .take = overlay.needed_for(stage)},
                    overlay.on_invalid(spec), table.query_checks());
  return stored + gained - std::min(lost, stored);
}

}  // namespace

std::shared_ptr<Results> QuerySpec::run() const {
  auto tables = tables_of(*this);
  return std::make_shared<QueryRun>(*this, Plan(*collection, clauses), std::move(tables));
}

std::size_t QuerySpec::count() const {
  const auto tables = tables_of(*this);
  Plan plan(*collection, clauses);
  const auto& stage = plan.stages().front();
  bool counted = plan.stages().size() == 1;
  std::uint64_t total = 0;
  for (std::size_t i = 0; counted && i < tables.size(); ++i) {
    const auto part = count_in(*this, *tables[i], stage);
    counted = part.has_value();
    total += part.value_or(0);
  }
  if (counted) return std::min(total - std::min(total, stage.skip), stage.take);
  total = 0;
  for (QueryRun all(*this, std::move(plan), tables); all.next_hit().record;) ++total;
  return total;
}

PageOfHandles QuerySpec::page(std::size_t size, std::string_view cursor) const {
  const auto tables = tables_of(*this);
  if (size == 0) throw UsageError("a page must have room for at least one document");
  Plan plan(*collection, clauses);
  const auto order = plan.stages().back().order;
  std::optional<Bookmark> mark;
  if (!cursor.empty()) {
    mark = read_bookmark(*collection, order, cursor);
    plan.where(mark->from_here);
  }
  // Each project may have a document at the bookmark itself, and one more tells if a page follows.
  plan.take(std::min<std::uint64_t>(size, unlimited) + (mark ? tables.size() : 0) + 1);

  QueryRun all(*this, std::move(plan), tables);
  PageOfHandles page;
  Hit last;
  for (auto hit = all.next_hit(); hit.record; hit = all.next_hit()) {
    const void* document = hit.record->value.get();
    if (mark && collection->id_of(document) == mark->id && sort_key(order, document) == mark->key &&
        tables[hit.project]->path().project <= mark->project) {
      continue;
    }
    if (page.items.size() == size) {
      page.next = write_bookmark(*collection, order, last.record->value.get(),
                                 tables[last.project]->path().project);
      break;
    }
    last = hit;
    page.items.push_back(all.handle_for(std::move(hit)));
  }
  return page;
}

std::string QuerySpec::explain() const {
  const auto tables = tables_of(*this);
  const Plan plan(*collection, clauses);
  std::string text;
  for (auto* table : tables) {
    if (across_projects) text += concat(to_string(table->path()), ":\n");
    text += table->source().explain(plan.stages().front());
  }
  if (plan.stages().size() > 1) text += "then, in memory: what follows the first skip or take\n";
  return text;
}

}  // namespace tandem::detail
