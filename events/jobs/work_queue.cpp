#include "events/jobs/work_queue.hpp"

#include <condition_variable>
#include <deque>
#include "scoping/scope_stack.hpp"

namespace tandem {
namespace detail {

class Queue::State {
 public:
  State(std::shared_ptr<Runtime> runtime, std::size_t capacity)
      : runtime_(std::move(runtime)), capacity_(capacity) {}

  void push(Submission submission, const UnitOptions& options) {
    Item item{std::move(submission), options, thread_scope(runtime_)->top()};
    const auto deadline = runtime_->options.wait_limit(options).deadline();
    std::unique_lock lock(mutex_);
    if (!has_room_.wait_until(lock, deadline.stop, deadline.time, [&] {
          return items_.size() < capacity_ || stop_.stop_requested();
        })) {
      deadline.give_up(concat("room among the ", capacity_, " units of a work queue"));
    }
    items_.push_back(std::move(item));
    has_items_.notify_one();
  }

  /// Runs queued units. After close() it cancels the rest one by one, so that every future gets a
  /// result.
  void serve() {
    while (auto item = pop()) {
      try {
        run(*item);
        item->submission.finish(nullptr);
      } catch (...) {
        item->submission.finish(std::current_exception());
      }
    }
  }

  void close() { stop_.request_stop(); }

 private:
  struct Item {
    Submission submission;
    UnitOptions options;
    PathPtr scope;
  };

  std::optional<Item> pop() {
    std::unique_lock lock(mutex_);
    if (!has_items_.wait(lock, stop_.get_token(), [&] { return !items_.empty(); })) return {};
    auto item = std::move(items_.front());
    items_.pop_front();
    has_room_.notify_all();
    return item;
  }

  void run(const Item& item) {
    std::stop_source either;
    const auto cancel = [&] { either.request_stop(); };
    const std::stop_callback by_queue(stop_.get_token(), cancel);
    const std::stop_callback by_caller(item.options.stop, cancel);
    auto options = item.options;
    options.stop = either.get_token();
    const auto pushed = ProjectScope({runtime_}).push(*item.scope);
    UnitOfWorkExecutor(runtime_).run_independent(item.submission.attempt, options);
  }

  std::shared_ptr<Runtime> runtime_;
  std::size_t capacity_;
  std::stop_source stop_;
  std::mutex mutex_;
  std::condition_variable_any has_items_;
  std::condition_variable_any has_room_;
  std::deque<Item> items_;
};

Queue::Queue(const std::shared_ptr<Runtime>& runtime, const QueueOptions& options)
    : state_(std::make_shared<State>(runtime, options.capacity)) {
  constexpr std::size_t most_threads = 1024;
  if (options.threads == 0 || options.threads > most_threads || options.capacity == 0) {
    throw UsageError(
        concat("a work queue needs 1 to ", most_threads, " threads, and room for a unit"));
  }
  try {
    while (threads_.size() < options.threads) {
      threads_.emplace_back([state = state_] { state->serve(); });
    }
  } catch (...) {
    state_->close();
    throw;
  }
}

Queue::~Queue() { state_->close(); }

void Queue::enqueue(Submission submission, const UnitOptions& options) {
  state_->push(std::move(submission), options);
}

}  // namespace detail

WorkQueue::WorkQueue(std::unique_ptr<detail::Queue> queue) : queue_(std::move(queue)) {}
WorkQueue::WorkQueue(WorkQueue&& other) noexcept = default;
WorkQueue& WorkQueue::operator=(WorkQueue&& other) noexcept = default;
WorkQueue::~WorkQueue() = default;

void WorkQueue::enqueue(detail::Submission submission, const UnitOptions& options) const {
  if (!queue_) throw UsageError("this WorkQueue has been moved from");
  queue_->enqueue(std::move(submission), options);
}

}  // namespace tandem
