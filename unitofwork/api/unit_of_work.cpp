#include "scoping/paths.hpp"
#include "tandem/limits.hpp"
#include "unitofwork/api/current_unit.hpp"
#include "unitofwork/api/hooks.hpp"
#include "unitofwork/commit/changes.hpp"
#include "unitofwork/tracking/savepoint.hpp"

namespace tandem {
namespace {

/// Tells the listener how a unit from begin() ended. For run(), the retry loop does that.
void report_unit(const detail::Unit& unit, std::string_view error) {
  if (const auto& listener = unit.runtime()->options.listener) {
    listener->on_activity({Activity::Kind::unit, unit.options().message, unit.age(), error});
  }
}

/// An event's secrets belong to the path that it is published at, and are saved as a document's
/// are.
std::string encode_event(detail::Unit& unit, const ProjectPath& path, const detail::Type& type,
                         const void* event) {
  auto json = detail::encode(type, event);
  if (json.find(detail::reference_prefix) == std::string::npos || !detail::holds_secrets(type))
    return json;
  if (!path.project.empty()) {
    // Reading the project makes the unit conflict with its removal.
    unit.refs().begin_snapshot(path);
    std::ignore = unit.snapshot().project(detail::project_of(path));
  }
  auto copy = type.list_fields != nullptr ? detail::copy_of_base(type, event)
                                          : detail::deep_copy(type, event);
  const auto& secrets = unit.secrets_of(path);
  secrets->assign_references(type, copy.get(), nullptr);
  secrets->keep(type, copy.get());
  return detail::encode(type, copy.get());
}

}  // namespace

UnitOfWork& UnitOfWork::operator=(UnitOfWork&& other) noexcept {
  UnitOfWork taken(std::move(other));
  unit_.swap(taken.unit_);
  std::swap(role_, taken.role_);
  return *this;
}

UnitOfWork::~UnitOfWork() {
  if (!unit_ || role_ != Role::owner || unit_->state() == detail::Unit::State::ended) return;
  unit_->end();
  report_unit(*unit_, "abandoned without a commit");
}

detail::Binding UnitOfWork::binding() const {
  if (!unit_) throw UsageError("this unit of work has been moved from");
  return {unit_->runtime(), unit_, unit_->scope()};
}

std::vector<DocumentChange> UnitOfWork::pending_changes() const {
  const detail::CurrentUnit call(binding());
  return detail::list_changes(detail::find_changes(*call.unit));
}

std::vector<FieldDiff> UnitOfWork::changed_fields(const DocumentChange& change) const {
  const detail::CurrentUnit call(binding());
  for (auto& tracked : call.unit->collections()) {
    if (tracked.collection().name() != change.collection || tracked.path() != change.path) continue;
    if (tracked.known(change.id) != nullptr || tracked.is_purged(change.id))
      return detail::list_changed_fields(*tracked.load(change.id));
  }
  return {};
}

void UnitOfWork::nest(const detail::UnitBody& body) const {
  const auto unit = binding().unit;
  detail::Savepoint savepoint(*unit);
  try {
    UnitOfWork borrowed(unit, Role::borrower);
    body(borrowed);
    // The function may have caught the exception of a nested run(), which left its work half done.
    unit->check_open();
  } catch (const Conflict&) {
    savepoint.roll_back();
    unit->doom(std::current_exception());
    throw;
  } catch (...) {
    savepoint.roll_back();
    throw;
  }
}

void UnitOfWork::after_commit(std::function<void(const Receipt&)> action) const {
  binding().unit->after_commit(std::move(action));
}

Receipt UnitOfWork::commit() {
  const auto unit = binding().unit;
  if (role_ != Role::owner)
    throw UsageError("run() commits its unit by itself, when the function returns");
  if (unit->is_nested()) throw UsageError("a unit cannot commit inside run_nested() or a hook");
  Receipt receipt;
  try {
    receipt = detail::commit_after_hooks(unit);
  } catch (const std::exception& error) {
    report_unit(*unit, error.what());
    throw;
  }
  report_unit(*unit, {});
  detail::UnitStack::of(unit->runtime()).note_inner_commit(receipt);
  unit->run_after_commit(receipt);
  return receipt;
}

void UnitOfWork::publish(std::string_view name, const detail::Type& type, const void* event) const {
  const auto bound = binding();
  auto& unit = *bound.unit;
  unit.check_open();
  auto topic = detail::event_topic(name);
  // The event gets the thread's scope, unless the unit has its own or belongs to no thread.
  const bool follows_thread =
      !bound.scope->has_pushes() && detail::UnitStack::of(bound.runtime).innermost() == bound.unit;
  const auto path = (follows_thread ? detail::thread_scope(bound.runtime) : bound.scope)->top();
  std::string payload;
  try {
    payload = encode_event(unit, *path, type, event);
    if (payload.size() > limits::document_bytes) {
      throw detail::Fault(detail::concat("is larger than ", limits::document_bytes, " bytes"));
    }
  } catch (const detail::Fault& fault) {
    throw InvalidDocument(
        detail::concat("the event ", detail::quote(name), ": ", fault.sentence()));
  }
  unit.extra_work().feed.push_back({*path, std::move(topic), std::move(payload)});
}

}  // namespace tandem
