#include "unitofwork/tracking/savepoint.hpp"

namespace tandem::detail {
namespace {

bool is_conflict(const std::exception_ptr& error) try {
  std::rethrow_exception(error);
} catch (const Conflict&) {
  return true;
} catch (...) {
  return false;
}

}  // namespace

Savepoint::Savepoint(Unit& unit)
    : unit_(&unit),
      nesting_(unit),
      after_commit_actions_(unit.after_commit_.size()),
      feed_rows_(unit.extra_work_.feed.size()) {
  unit.check_open();
  for (auto& tracked : unit.collections_) collections_.push_back(tracked.save());
  branches_ = unit.refs_.branches();
  for (const auto& [owner, secrets] : unit.secrets_) secrets_.emplace(owner, secrets->kept());
  if (feed_rows_ != 0) last_payload_ = unit.extra_work_.feed.back().payload.size();
}

void Savepoint::restore_feed() {
  auto& feed = unit_->extra_work_.feed;
  feed.resize(feed_rows_);
  if (feed.empty() || feed.back().payload.size() == last_payload_) return;
  feed.back().payload.resize(last_payload_);
  feed.back().payload.back() = ']';
}

void Savepoint::roll_back() noexcept try {
  auto& unit = *unit_;
  if (unit.state() != Unit::State::open || (unit.doom_ && is_conflict(unit.doom_))) return;
  unit.doom_ = nullptr;
  // Collections are only appended, so the saved ones are the first.
  auto saved = collections_.begin();
  const TrackedCollection::State as_read;
  for (auto& tracked : unit.collections_)
    tracked.restore(saved == collections_.end() ? as_read : *saved++);
  for (const auto* ref : unit.refs_.restore(branches_)) unit.drop_collections_on(ref);
  for (const auto& [owner, secrets] : unit.secrets_) secrets->kept() = secrets_[owner];
  unit.after_commit_.resize(after_commit_actions_);
  restore_feed();
} catch (...) {
  unit_->doom(std::current_exception());
}

}  // namespace tandem::detail
