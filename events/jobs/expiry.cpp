#include "events/jobs/expiry.hpp"

#include <algorithm>
#include <set>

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

  /// A document that had to stay may be free once later ones have gone, so this goes through them
  /// again for as long as that helps.
  void run_for(const ProjectPath& owner) const {
    const auto pushed = ProjectScope({*runtime_}).push(owner);
    for (auto due = count_due(); due != 0;) {
      const auto failure = remove_in_batches(owner, due);
      if (!failure) return;
      const auto before = std::exchange(due, count_due());
      if (due >= before) std::rethrow_exception(failure);
    }
  }

 private:
  using Documents = Query<nlohmann::json>;

  /// Goes through the oldest `left` due documents, and returns the first error that kept one. The
  /// bound ends the work even if hooks add documents that are due. A batch that fails is tried
  /// without the documents that are referred to, or else is halved until the one at fault is alone.
  [[nodiscard]] std::exception_ptr remove_in_batches(const ProjectPath& owner,
                                                     std::uint64_t left) const {
    std::exception_ptr failure;
    std::set<std::string> referred_to;
    for (std::uint64_t size = largest_batch, passed = 0; left != 0;) {
      size = std::min(size, left);
      try {
        passed += size - std::min(size, remove_batch(passed, size, referred_to));
        left -= size;
        size = std::min(2 * size, largest_batch);
      } catch (...) {
        const auto error = std::current_exception();
        if (stops_every_batch(error)) throw;
        if (!failure) failure = error;
        if (add_referred_to(error, owner, referred_to)) continue;
        if (size == 1) {
          ++passed;
          --left;
        }
        size = std::max<std::uint64_t>(size / 2, 1);
      }
      referred_to.clear();
    }
    return failure;
  }

  /// Adds the ids that a `references` violation keeps, and returns whether any is new.
  bool add_referred_to(const std::exception_ptr& error, const ProjectPath& owner,
                       std::set<std::string>& ids) const try {
    std::rethrow_exception(error);
  } catch (const ConstraintViolation& broken) {
    const auto before = ids.size();
    for (const auto& violation : broken.violations()) {
      const auto& other = violation.other;
      if (other && other->collection == collection_->name() && other->path == owner)
        ids.insert(other->id);
    }
    return ids.size() != before;
  } catch (...) {
    return false;
  }

  [[nodiscard]] Documents due_in(const std::shared_ptr<Unit>& unit) const {
    return Documents({unit, collection_, thread_scope(*runtime_)->top()}) |
           where(time_ != std::nullopt && time_ <= now_) | order_by(time_);
  }

  [[nodiscard]] std::uint64_t count_due() const {
    std::uint64_t found = 0;
    run_unit(*runtime_, options_, [&](const auto& unit) { found = due_in(unit) | count(); });
    return found;
  }

  [[nodiscard]] std::uint64_t remove_batch(std::uint64_t skipped, std::uint64_t size,
                                           const std::set<std::string>& spared) const {
    const Field<Untyped> id(member_term(make_term(Op::document), collection_->envelope().id->key));
    std::uint64_t removed = 0;
    run_unit(*runtime_, options_, [&](const auto& unit) {
      auto batch = due_in(unit) | skip(skipped) | take(size);
      if (!spared.empty()) batch = batch | where(!contains(spared, id));
      removed = batch | remove_all();
    });
    return removed;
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
