#include "unitofwork/api/retry.hpp"

#include <algorithm>

#include "support/observe.hpp"
#include "support/os/random.hpp"
#include "unitofwork/api/hooks.hpp"

namespace tandem::detail {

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

/// Calls a function in one unit after another, until one commits.
class Attempts {
 public:
  Attempts(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options,
           std::optional<LockKey> fairness_key)
      : runtime_(&runtime),
        units_(&UnitStack::of(runtime)),
        options_(&options),
        locks_throughout_(fairness_key.has_value()) {
    check_unit_options(options);
    if (fairness_key) keys_.insert(*fairness_key);
  }

  Receipt run(const std::function<void(const std::shared_ptr<Unit>&)>& function) {
    for (;;) {
      const auto unit = begin();
      try {
        auto receipt = observe((*runtime_)->options.listener.get(), Activity::Kind::unit,
                               options_->message, [&] {
                                 unit->check_open();
                                 function(unit);
                                 return commit_after_hooks(unit);
                               });
        lock_.reset();
        units_->note_inner_commit(receipt);
        unit->run_after_commit(receipt);
        return receipt;
      } catch (const Conflict& conflict) {
        unit->end();
        lock_.reset();
        readers_.release();
        observe((*runtime_)->options.listener.get(), Activity::Kind::retry, conflict.what(),
                [&] { after_conflict(conflict); });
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
    const auto* outer = units_->fairness_lock();
    auto depth = units_->depth();
    inner_commits_ = {};
    AttemptContext context{
        .is_exempt = outer != nullptr, .admission = &readers_, .inner_commits = &inner_commits_};
    if (needs_lock()) {
      using enum FairnessLock::Duration;
      context.lock = &lock_.emplace((*runtime_)->pool, (*runtime_)->options.wait_limit(*options_),
                                    depth++, keys_, locks_throughout_ ? unlimited : timeout, outer);
    }
    // The keys of all attempts are kept, since each attempt may read something different.
    if (!locks_throughout_ && losses_ + 1 >= losses_before_locking) context.reads = &keys_;
    auto unit = std::make_shared<Unit>(*runtime_, *options_, depth, thread_scope(*runtime_)->top(),
                                       context);
    units_->enter(unit);
    return unit;
  }

  /// Counts the conflict, and waits before the next attempt. Throws ExcessiveContention.
  void after_conflict(const Conflict& conflict) {
    using namespace std::chrono_literals;
    constexpr int free_restarts = 1000;
    constexpr int most_doublings = 8;
    if (dynamic_cast<const ServerBusy*>(&conflict) != nullptr) {
      readers_.wait_for_room((*runtime_)->pool, (*runtime_)->options.wait_limit(*options_));
    }
    if (dynamic_cast<const Restart*>(&conflict) != nullptr && ++restarts_ <= free_restarts) return;
    if (++losses_ >= options_->attempts) {
      const std::string_view cause =
          inner_commits_.caused_conflict
              ? " attempts, because its own function commits another unit, as run_independent() "
                "does, that changes what it reads; make that change in this unit or in "
                "after_commit(). The last time, "
              : " attempts; the last time, ";
      throw ExcessiveContention(
          concat("the unit of work conflicted in each of its ", losses_, cause, conflict.what()));
    }
    if (const auto* lost = dynamic_cast<const StaleRead*>(&conflict))
      keys_.insert(lost->fairness_key);
    if (needs_lock() && losses_ == losses_before_locking) return;
    const std::chrono::nanoseconds longest =
        250us * (1U << unsigned(std::min(losses_, most_doublings)));
    pause(std::chrono::nanoseconds(random_token() % longest.count()), options_->stop);
  }

  const std::shared_ptr<Runtime>* runtime_;
  UnitStack* units_;
  const UnitOptions* options_;
  bool locks_throughout_;
  FairnessKeys keys_;
  std::optional<FairnessLock> lock_;
  ReaderAdmission readers_;
  InnerCommits inner_commits_;
  int losses_ = 0;
  int restarts_ = 0;
};

}  // namespace

Receipt run_unit(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options,
                 const std::function<void(const std::shared_ptr<Unit>&)>& function,
                 std::optional<LockKey> fairness_key) {
  return Attempts(runtime, options, fairness_key).run(function);
}

}  // namespace tandem::detail
