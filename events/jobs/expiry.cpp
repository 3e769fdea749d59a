#include "events/jobs/expiry.hpp"

#include <algorithm>

#include "backends/sql/document_table.hpp"
#include "support/independent_steps.hpp"
#include "unitofwork/api/retry.hpp"

namespace tandem::detail {
namespace {

constexpr std::uint64_t largest_batch = 1000;

/// Whether an error is about the store or the moment, so that a smaller batch would fail too.
bool stops_every_batch(const std::exception_ptr& error) try {
  std::rethrow_exception(error);
} catch (const std::exception& cause) {
  return dynamic_cast<const Unavailable*>(&cause) != nullptr ||
         dynamic_cast<const Cancelled*>(&cause) != nullptr ||
         dynamic_cast<const OutcomeUnknown*>(&cause) != nullptr ||
         dynamic_cast<const NewerFormat*>(&cause) != nullptr;
} catch (...) {
  return false;
}

class Expiry {
 public:
  Expiry(const std::shared_ptr<Runtime>& runtime, const Collection& collection,
         const std::stop_token& stop)
      : runtime_(&runtime),
        collection_(&collection),
        options_{.message = "Remove expired documents of " + collection.name(), .stop = stop},
        time_(collection.declared().expiry),
        now_(runtime->options.now()) {}

  /// A batch that fails is halved until the document at fault is alone. That one is then skipped.
  void run_for(const ProjectPath& owner) const {
    const auto pushed = ProjectScope({*runtime_}).push(owner);
    IndependentSteps failures({});
    for (std::uint64_t size = largest_batch, stuck = 0;;) {
      std::size_t found = 0;
      try {
        remove_batch(stuck, size, found);
        if (found < size) break;
        size = std::min(2 * size, largest_batch);
      } catch (...) {
        const auto error = std::current_exception();
        if (stops_every_batch(error) || (found == 0 && !has_due_after(stuck))) throw;
        if (size == 1) {
          ++stuck;
          failures.run([&] { std::rethrow_exception(error); });
        }
        size = std::max<std::uint64_t>((found == 0 ? size : found) / 2, 1);
      }
    }
    failures.finish();
  }

 private:
  [[nodiscard]] QuerySpec due(const std::shared_ptr<Unit>& unit, std::uint64_t skipped,
                              std::uint64_t size) const {
    Query<nlohmann::json> all({unit, collection_, thread_scope(*runtime_)->top()});
    all = all | where(time_ != std::nullopt && time_ <= now_) | order_by(time_) | skip(skipped) |
          take(size);
    return PrivateAccess::spec(all);
  }

  void remove_batch(std::uint64_t skipped, std::uint64_t size, std::size_t& found) const {
    run_unit(*runtime_, options_,
             [&](const auto& unit) { found = due(unit, skipped, size).remove_all(); });
  }

  [[nodiscard]] bool has_due_after(std::uint64_t skipped) const {
    std::size_t found = 0;
    run_unit(*runtime_, options_, [&](const auto& unit) { found = due(unit, skipped, 1).count(); });
    return found != 0;
  }

  const std::shared_ptr<Runtime>* runtime_;
  const Collection* collection_;
  UnitOptions options_;
  Field<Untyped> time_;
  TimePoint now_;
};

}  // namespace

void remove_expired(const std::shared_ptr<Runtime>& runtime, const Collection& collection,
                    const std::stop_token& stop) {
  const auto owners = [&] {
    auto locking = borrow_connection(runtime, {.stop = stop});
    return read_now(locking.connection(), owners_of_rows, collection);
  }();
  const Expiry expiry(runtime, collection, stop);
  IndependentSteps steps(stop);
  for (const auto& owner : owners) steps.run([&] { expiry.run_for(path_of_owner(owner)); });
  steps.finish();
}

}  // namespace tandem::detail
