#include <algorithm>

#include "support/observe.hpp"
#include "support/random.hpp"
#include "unitofwork/api/thread_context.hpp"
#include "unitofwork/commit/changes.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem {
namespace detail {

void check_unit_options(const UnitOptions& options) {
  constexpr std::size_t longest_message = std::size_t{1} << 20U;
  const auto& message = options.message;
  if (message.size() > longest_message || message.find('\0') != std::string::npos ||
      !is_utf8(message)) {
    throw UsageError("a unit's message must be at most 1 MiB of UTF-8, with no NUL");
  }
  if (options.author != Author{}) check_author(options.author);
  if (options.attempts < 1) throw UsageError("a unit of work needs at least one attempt");
  if (options.timeout && options.timeout->count() <= 0) {
    throw UsageError("a unit's timeout must be positive");
  }
}

namespace {

/// For a unit from begin(), which no one call spans.
void report_unit(const Unit& unit, std::string_view error) {
  if (auto* listener = unit.runtime()->listener()) {
    listener->on_activity({Activity::Kind::unit, unit.options().message, unit.age(), error});
  }
}

std::shared_ptr<LockingConnection> new_connection(const std::shared_ptr<Runtime>& runtime,
                                                  const UnitOptions& options, std::size_t depth) {
  return std::make_shared<LockingConnection>(*runtime, wait_limit_of(*runtime, options), depth);
}

/// Calls a function in one unit after another, until one commits.
class Attempts {
 public:
  Attempts(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options,
           std::optional<LockKey> fairness_key)
      : runtime_(&runtime),
        context_(&ThreadContext::of(runtime)),
        options_(&options),
        locks_throughout_(fairness_key.has_value()) {
    check_unit_options(options);
    if (fairness_key) keys_.insert(*fairness_key);
  }

  Receipt run(const std::function<void(const std::shared_ptr<Unit>&)>& function) {
    for (;;) {
      const auto unit = begin();
      try {
        auto receipt =
            observe((*runtime_)->listener(), Activity::Kind::unit, options_->message, [&] {
              unit->check_open();
              function(unit);
              readers_.release();
              return unit->commit();
            });
        lock_.reset();
        unit->run_after_commit(receipt);
        return receipt;
      } catch (const Conflict& conflict) {
        unit->end();
        lock_.reset();
        readers_.release();
        observe((*runtime_)->listener(), Activity::Kind::retry, conflict.what(),
                [&] { lose(conflict); });
      } catch (...) {
        unit->end();
        throw;
      }
    }
  }

 private:
  static constexpr int losses_before_locking = 3;

  [[nodiscard]] bool needs_lock() const {
    return !keys_.empty() && (locks_throughout_ || losses_ >= losses_before_locking);
  }

  std::shared_ptr<Unit> begin() {
    const auto* outer = context_->fairness_lock();
    auto depth = context_->depth();
    Fairness fairness{.is_exempt = outer != nullptr};
    if (needs_lock()) {
      using enum FairnessLock::Duration;
      fairness.lock = &lock_.emplace(**runtime_, wait_limit_of(**runtime_, *options_), depth++,
                                     keys_, locks_throughout_ ? unlimited : timeout, outer);
    }
    // Keys add up over the attempts, since each may read something else.
    if (!locks_throughout_ && losses_ + 1 >= losses_before_locking) fairness.reads = &keys_;
    auto unit =
        std::make_shared<Unit>(*runtime_, *options_, new_connection(*runtime_, *options_, depth),
                               context_->scope()->top(), fairness);
    unit->snapshot().limit_server_waits(readers_);
    context_->enter(unit);
    return unit;
  }

  void lose(const Conflict& conflict) {
    using namespace std::chrono_literals;
    constexpr int free_restarts = 1000;
    constexpr int most_doublings = 8;
    if (dynamic_cast<const ServerBusy*>(&conflict) != nullptr) {
      readers_.wait_for_room(**runtime_, wait_limit_of(**runtime_, *options_));
    }
    if (dynamic_cast<const Restart*>(&conflict) != nullptr && ++restarts_ <= free_restarts) return;
    if (++losses_ >= options_->attempts) {
      throw ExcessiveContention(concat("the unit of work conflicted in each of its ", losses_,
                                       " attempts; the last time, ", conflict.what()));
    }
    if (const auto* lost = dynamic_cast<const Lost*>(&conflict)) keys_.insert(lost->fairness_key);
    if (needs_lock() && losses_ == losses_before_locking) return;
    const std::chrono::nanoseconds longest =
        250us * (1U << unsigned(std::min(losses_, most_doublings)));
    pause(std::chrono::nanoseconds(random_token() % longest.count()), options_->stop);
  }

  const std::shared_ptr<Runtime>* runtime_;
  ThreadContext* context_;
  const UnitOptions* options_;
  bool locks_throughout_;
  FairnessKeys keys_;
  std::optional<FairnessLock> lock_;
  ReaderAdmission readers_;
  int losses_ = 0;
  int restarts_ = 0;
};

}  // namespace

Receipt run_unit(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options,
                 const std::function<void(const std::shared_ptr<Unit>&)>& function,
                 std::optional<LockKey> fairness_key) {
  return Attempts(runtime, options, fairness_key).run(function);
}

}  // namespace detail

void UnitOfWorkExecutor::execute(Boundary boundary,
                                 const std::function<void(UnitOfWork&)>& function,
                                 const UnitOptions& options) const {
  const auto call = [&](const std::shared_ptr<detail::Unit>& unit) {
    UnitOfWork borrowed(unit, UnitOfWork::Role::borrower);
    function(borrowed);
  };
  const auto outer =
      boundary == Boundary::shared ? detail::ThreadContext::of(runtime_).unit() : nullptr;
  if (!outer || outer->state() != detail::Unit::State::open) {
    detail::run_unit(runtime_, options, call);
    return;
  }
  outer->check_open();
  try {
    call(outer);
  } catch (...) {
    outer->doom(std::current_exception());
    throw;
  }
}

UnitOfWork UnitOfWorkExecutor::begin_detached(const UnitOptions& options) const {
  auto& context = detail::ThreadContext::of(runtime_);
  detail::check_unit_options(options);
  return {std::make_shared<detail::Unit>(
              runtime_, options, detail::new_connection(runtime_, options, context.depth()),
              context.scope()->top(),
              detail::Fairness{.is_exempt = context.fairness_lock() != nullptr}),
          UnitOfWork::Role::owner};
}

UnitOfWork UnitOfWorkExecutor::begin(const UnitOptions& options) const {
  auto unit = begin_detached(options);
  detail::ThreadContext::of(runtime_).enter(unit.unit_);
  return unit;
}

UnitOfWork& UnitOfWork::operator=(UnitOfWork&& other) noexcept {
  UnitOfWork taken(std::move(other));
  unit_.swap(taken.unit_);
  std::swap(role_, taken.role_);
  return *this;
}

UnitOfWork::~UnitOfWork() {
  if (!unit_ || role_ != Role::owner || unit_->state() == detail::Unit::State::ended) return;
  unit_->end();
  detail::report_unit(*unit_, "abandoned without a commit");
}

detail::Binding UnitOfWork::binding() const {
  if (!unit_) throw UsageError("this unit of work has been moved from");
  return {unit_->runtime(), unit_};
}

std::vector<DocumentChange> UnitOfWork::pending_changes() const {
  const detail::Call call(binding());
  return detail::list_changes(detail::find_changes(*call.unit));
}

void UnitOfWork::after_commit(std::function<void(const Receipt&)> action) const {
  binding().unit->after_commit(std::move(action));
}

Receipt UnitOfWork::commit() {
  const auto unit = binding().unit;
  if (role_ != Role::owner)
    throw UsageError("run() commits its unit by itself, when the function returns");
  Receipt receipt;
  try {
    receipt = unit->commit();
  } catch (const std::exception& error) {
    detail::report_unit(*unit, error.what());
    throw;
  }
  detail::report_unit(*unit, {});
  unit->run_after_commit(receipt);
  return receipt;
}

}  // namespace tandem
