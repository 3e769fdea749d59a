#include "unitofwork/api/hooks.hpp"

#include <algorithm>
#include <unordered_set>

#include "tandem/limits.hpp"
#include "tandem/schema.hpp"
#include "unitofwork/api/current_unit.hpp"
#include "unitofwork/commit/commit.hpp"

namespace tandem::detail {
namespace {

bool has_hooks(const TrackedCollection& tracked) {
  const auto& declared = tracked.collection().declared();
  return !declared.save_hooks.empty() || !declared.remove_hooks.empty();
}

class HookRounds {
 public:
  explicit HookRounds(const std::shared_ptr<Unit>& unit)
      : unit_(unit.get()), borrowed_(PrivateAccess::borrow<UnitOfWork>(unit)) {}

  void run() {
    for (std::size_t depth = 0;; ++depth) {
      const auto round = documents_due();
      if (round.empty()) return;
      if (depth == limits::hook_depth) {
        throw UsageError(concat("hooks kept changing further documents, past the limit of ",
                                limits::hook_depth, " in a chain; the last was ",
                                round.front()->location->title(round.front()->id)));
      }
      for (auto* document : round) {
        // An earlier hook of this round may have removed the document, or undone its change.
        if (const auto kind = change_due(*document)) call_hooks(*document, *kind);
      }
    }
  }

 private:
  /// The document's change, if it has hooks for that change which have not run.
  std::optional<ChangeKind> change_due(TrackedDocument& document) const {
    const auto& declared = document.location->collection->declared();
    if (document.present ? declared.save_hooks.empty() || saved_.contains(&document)
                         : declared.remove_hooks.empty() || removed_.contains(&document)) {
      return std::nullopt;
    }
    const auto kind = document.change();
    // A merge may change only a file's comments or its layout.
    const bool is_only_restyled = kind == ChangeKind::modified && !document.file_name.empty() &&
                                  document.stored && document.differences().empty();
    return is_only_restyled ? std::nullopt : kind;
  }

  [[nodiscard]] std::vector<TrackedDocument*> documents_due() const {
    std::vector<TrackedDocument*> due;
    for (const auto& tracked : unit_->collections()) {
      if (!has_hooks(tracked)) continue;
      for (const auto& document : tracked.documents()) {
        if (change_due(*document)) due.push_back(document.get());
      }
    }
    return due;
  }

  void enter_scope(const ProjectPath& path) {
    if (path_ == path) return;
    path_ = path;
    pushed_ = ProjectScope({unit_->runtime()}).push(path);
    unit_->reset_scope(thread_scope(unit_->runtime())->top());
  }

  void call_hooks(TrackedDocument& document, ChangeKind kind) {
    const auto& location = *document.location;
    const auto& declared = location.collection->declared();
    enter_scope(location.path);
    const void* original = document.original(Form::typed);
    if (kind == ChangeKind::removed) {
      removed_.insert(&document);
      // If the unit has put a document in place of an unreadable one, the hooks get that.
      if (document.unreadable) std::rethrow_exception(document.unreadable);
      for (const auto& hook : declared.remove_hooks)
        hook(original != nullptr ? original : document.value.get(), borrowed_);
    } else {
      saved_.insert(&document);
      const auto [author, time, message] = unit_->authorship();
      const DocumentChange change{declared.name, document.id, kind, location.path};
      for (const auto& hook : declared.save_hooks) {
        if (void* object = document.object(Form::typed))
          hook(object, {original, time, author, borrowed_, change});
      }
    }
    unit_->check_open();
  }

  Unit* unit_;
  UnitOfWork borrowed_;
  std::unordered_set<const TrackedDocument*> saved_;
  std::unordered_set<const TrackedDocument*> removed_;
  std::optional<ProjectPath> path_;
  std::optional<ScopeGuard> pushed_;
};

void run_hooks(const std::shared_ptr<Unit>& unit) {
  if (unit->state() != Unit::State::open || !unit->extra_work().enforces_rules ||
      std::ranges::none_of(unit->collections(), has_hooks)) {
    return;
  }
  unit->check_open();
  // Injected stores must find the unit, even if it is detached or another has begun since.
  if (auto& units = UnitStack::of(unit->runtime()); units.innermost() != unit) units.enter(unit);
  unit->fix_time();
  const Unit::Nesting nesting(*unit);
  HookRounds(unit).run();
}

}  // namespace

Receipt commit_after_hooks(const std::shared_ptr<Unit>& unit) {
  try {
    run_hooks(unit);
  } catch (...) {
    unit->end();
    throw;
  }
  if (auto* admission = unit->context().admission) admission->release();
  return commit_unit(*unit);
}

}  // namespace tandem::detail
