#include "unitofwork/coordination/group_queue.hpp"

#include <algorithm>
#include <ranges>

namespace tandem::detail {

std::size_t GroupQueue::units_in_line() {
  const std::scoped_lock lock(mutex_);
  auto units = lines_.size();
  for (const auto& [key, waiting] : lines_) units += waiting.size();
  return units;
}

Seat::Turn Seat::wait(LockingConnection& locking, std::string_view awaited) {
  std::unique_lock lock(queue_->mutex_);
  if (queue_->lines_.try_emplace(line_).second) return Turn::lead;
  lock.unlock();
  locking.give_back_connection();
  std::condition_variable_any wake;
  lock.lock();
  wake_ = &wake;
  wait_limit_ = locking.wait_limit();
  deadline_ = wait_limit_.deadline();
  state_ = State::outside;
  const auto has_news = [this] {
    return task_ || state_ == State::outside || state_ >= State::leading;
  };
  while (state_ < State::leading) {
    if (task_) {
      run_task(lock);
    } else if (deadline_.over() && may_leave()) {
      if (state_ == State::failing && !deadline_.stop.stop_requested()) {
        leave();
        state_ = State::failed;
        break;
      }
      leave();
      deadline_.give_up(awaited);
    } else if (state_ == State::outside) {
      enter_line();
    } else if (deadline_.over()) {
      wake.wait(lock);
    } else {
      const auto [time, stop] = deadline_;
      wake.wait_until(lock, stop, time, has_news);
    }
  }
  wake_ = nullptr;
  if (state_ == State::failed) std::rethrow_exception(std::exchange(error_, nullptr));
  return state_ == State::leading ? Turn::lead
         : state_ == State::alone ? Turn::alone
                                  : Turn::committed;
}

void Seat::enter_line() {
  const auto [line, is_new] = queue_->lines_.try_emplace(line_);
  auto& waiting = line->second;
  // The leader of a group that was split keeps its place.
  if (!is_new) waiting.insert(size_limit_ < most_members ? waiting.begin() : waiting.end(), this);
  state_ = is_new ? State::leading : State::waiting;
}

void Seat::leave() {
  if (state_ == State::waiting) queue_->lines_.at(line_).remove(this);
  if (group_ != nullptr) group_->remove(*this);
}

void Seat::run_task(std::unique_lock<std::mutex>& lock) {
  const auto task = std::exchange(task_, nullptr);
  lock.unlock();
  std::exception_ptr error;
  try {
    task();
  } catch (...) {
    error = std::current_exception();
  }
  lock.lock();
  error_ = std::move(error);
  is_task_done_ = true;
  queue_->task_ended_.notify_all();
}

void Seat::change_to(State state) {
  const bool waits_again = std::exchange(state_, state) == State::sealed && state < State::leading;
  if (waits_again) deadline_ = wait_limit_.deadline();
  if (waits_again || state == State::outside || state >= State::leading) wake_->notify_one();
}

std::unique_lock<std::mutex> CommitGroup::lock_queue() const {
  return std::unique_lock(leader_->queue_->mutex_);
}

std::size_t CommitGroup::count_followers() const {
  return static_cast<std::size_t>(std::ranges::count_if(followers_, [](const Seat* each) {
    return each != nullptr && each->state_ != Seat::State::failing;
  }));
}

bool CommitGroup::take_follower() {
  constexpr std::size_t most_weight = 2048;
  auto& waiting = leader_->queue_->lines_.at(leader_->line_);
  if (waiting.empty()) return false;
  auto* next = waiting.front();
  auto size_limit = std::min(leader_->size_limit_, next->size_limit_);
  for (const auto* each : followers_) {
    if (each != nullptr) size_limit = std::min(size_limit, each->size_limit_);
  }
  if (followers_.size() + 2 > size_limit || weight_ + next->weight_ > most_weight) return false;
  followers_.push_back(next);
  waiting.pop_front();
  weight_ += next->weight_;
  next->group_ = this;
  next->change_to(Seat::State::following);
  return true;
}

void CommitGroup::remove(Seat& follower) {
  std::ranges::replace(followers_, &follower, nullptr);
  if (std::exchange(follower.is_included_, false)) is_intact_ = false;
  follower.group_ = nullptr;
  follower.is_in_use_ = false;
}

void CommitGroup::pass_on_lead() {
  auto& lines = leader_->queue_->lines_;
  auto& waiting = lines.at(leader_->line_);
  is_open_ = false;
  if (waiting.empty()) {
    lines.erase(leader_->line_);
    return;
  }
  waiting.front()->change_to(Seat::State::leading);
  waiting.pop_front();
}

bool CommitGroup::work_on(std::size_t index, const Work& work, std::unique_lock<std::mutex>& lock) {
  auto* follower = followers_[index];
  if (follower == nullptr || follower->state_ == Seat::State::failing) return false;
  follower->is_in_use_ = true;
  lock.unlock();
  const auto release = [&] {
    lock.lock();
    if (followers_[index] == nullptr) return;
    follower->is_in_use_ = false;
    if (follower->deadline_.over()) follower->wake_->notify_one();
  };
  Verdict verdict;
  try {
    verdict = work(*follower);
  } catch (...) {
    release();
    throw;
  }
  release();
  if (auto* error = std::get_if<std::exception_ptr>(&verdict)) {
    if (std::exchange(follower->is_included_, false)) is_intact_ = false;
    follower->error_ = std::exchange(*error, nullptr);
    follower->change_to(Seat::State::failing);
  } else if (std::holds_alternative<GoesAlone>(verdict)) {
    // It may have written a part of its changes.
    is_intact_ = false;
    remove(*follower);
    follower->change_to(Seat::State::alone);
  }
  return std::holds_alternative<Stays>(verdict);
}

void CommitGroup::gather(const Work& include) {
  if (!is_open_ && followers_.empty()) return;
  auto lock = lock_queue();
  is_intact_ = true;
  for (auto* each : followers_) {
    if (each != nullptr) each->is_included_ = false;
  }
  for (std::size_t i = 0; i < followers_.size() || (is_open_ && take_follower()); ++i) {
    if (work_on(i, include, lock)) followers_[i]->is_included_ = true;
  }
  if (is_open_) pass_on_lead();
}

void CommitGroup::for_each(const Work& work) {
  if (followers_.empty()) return;
  auto lock = lock_queue();
  for (std::size_t i = 0; i < followers_.size(); ++i) work_on(i, work, lock);
}

std::exception_ptr CommitGroup::run_on(Seat& follower, std::function<void()> task,
                                       const std::optional<Deadline>& deadline) {
  auto lock = lock_queue();
  follower.task_ = std::move(task);
  follower.is_task_done_ = false;
  follower.wake_->notify_one();
  auto& task_ended = leader_->queue_->task_ended_;
  const auto is_done = [&] { return follower.is_task_done_; };
  if (!deadline) {
    task_ended.wait(lock, is_done);
  } else if (!task_ended.wait_until(lock, deadline->stop, deadline->time, is_done)) {
    follower.task_ = nullptr;
    remove(follower);
    follower.change_to(Seat::State::outside);
    deadline->give_up("another unit of work to write its Git commit");
  }
  return std::exchange(follower.error_, nullptr);
}

bool CommitGroup::has_followers() const {
  if (followers_.empty()) return false;
  const auto lock = lock_queue();
  return count_followers() != 0;
}

bool CommitGroup::is_intact() const {
  if (followers_.empty()) return true;
  const auto lock = lock_queue();
  return is_intact_;
}

bool CommitGroup::seal() {
  if (followers_.empty()) return is_sealed_ = true;
  const auto lock = lock_queue();
  for (auto* each : followers_) {
    if (each == nullptr || !each->deadline_.stop.stop_requested()) continue;
    remove(*each);
    each->change_to(Seat::State::outside);
  }
  if (!is_intact_) return false;
  for (auto* each : followers_) {
    if (each != nullptr && each->is_included_) each->change_to(Seat::State::sealed);
  }
  return is_sealed_ = true;
}

void CommitGroup::unseal() {
  is_sealed_ = false;
  if (followers_.empty()) return;
  const auto lock = lock_queue();
  for (auto* each : followers_) {
    if (each != nullptr && each->state_ == Seat::State::sealed)
      each->change_to(Seat::State::following);
  }
}

void CommitGroup::report_commit() noexcept {
  if (followers_.empty()) return;
  const auto lock = lock_queue();
  for (auto* each : std::exchange(followers_, {})) {
    if (each == nullptr) continue;
    each->change_to(each->state_ == Seat::State::sealed ? Seat::State::committed
                                                        : Seat::State::failed);
  }
}

void CommitGroup::report_failure(const std::function<std::exception_ptr()>& make_error) {
  if (followers_.empty()) return;
  const auto lock = lock_queue();
  for (auto* each : followers_) {
    if (each == nullptr || each->state_ != Seat::State::sealed) continue;
    each->error_ = make_error();
    remove(*each);
    each->change_to(Seat::State::failed);
  }
}

void CommitGroup::split() {
  {
    const auto lock = lock_queue();
    leader_->size_limit_ = (count_followers() + 2) / 2;
    for (auto* each : followers_) {
      if (each != nullptr && each->is_included_) each->size_limit_ = leader_->size_limit_;
    }
  }
  disband();
}

void CommitGroup::disband() noexcept {
  if (!is_open_ && followers_.empty()) return;
  const auto lock = lock_queue();
  const auto [line, lacks_leader] = leader_->queue_->lines_.try_emplace(leader_->line_);
  for (auto* each : followers_ | std::views::reverse) {
    if (each == nullptr) continue;
    remove(*each);
    each->change_to(Seat::State::waiting);
    line->second.push_front(each);
  }
  followers_.clear();
  if (is_open_ || lacks_leader) pass_on_lead();
}

}  // namespace tandem::detail
