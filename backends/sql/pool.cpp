#include "backends/sql/pool.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

/// The pool's data. As a fast path, while nobody waits for a connection, a thread parks the
/// connection it has finished with in a slot chosen by its thread id, and takes it from there next
/// time. That touches neither the mutex nor memory that other threads use.
struct PoolState {
  struct Request {
    std::size_t depth = 0;
    bool writer = false;
    bool granted = false;
    std::unique_ptr<Connection> connection{};
    std::optional<std::condition_variable_any> wake{};
  };
  struct alignas(64) Slot {
    std::atomic<Connection*> parked{nullptr};
    std::unique_ptr<Connection> take() {
      return std::unique_ptr<Connection>(parked.exchange(nullptr));
    }
  };
  static constexpr int slot_bits = 6;

  PoolState(Database& source, std::size_t bound)
      : database(source),
        size(bound),
        writer_limit(std::max<std::size_t>(1, bound - (bound + 3) / 4)) {}
  ~PoolState() {
    for (auto& slot : slots) slot.take();
  }

  Slot& own_slot() {
    thread_local const std::uint64_t mixed =
        std::hash<std::thread::id>{}(std::this_thread::get_id()) * 0x9e3779b97f4a7c15;
    return slots[mixed >> (64 - slot_bits)];
  }

  std::unique_ptr<Connection> unpark() {
    auto connection = own_slot().take();
    if (!connection || (!contended && connection->usable())) return connection;
    give_back(std::move(connection), false);
    return nullptr;
  }

  void park(std::unique_ptr<Connection> connection) {
    auto& slot = own_slot();
    connection.reset(slot.parked.exchange(connection.release()));
    if (connection) give_back(std::move(connection), false);
    // A thread may have begun to wait just as the connection was parked. Either this thread sees
    // `contended` and hands the connection over, or the waiting thread finds it in the slot.
    if (!contended) return;
    if (auto unwanted = slot.take()) give_back(std::move(unwanted), false);
  }

  void reclaim_parked() {
    for (auto& slot : slots) {
      if (slot.parked.load() == nullptr) continue;
      if (auto connection = slot.take()) {
        idle.push_back(std::move(connection));
        --lent;
      }
    }
  }

  [[nodiscard]] bool admits_writer(std::size_t depth) const {
    return writers < writer_limit + depth;
  }

  void serve_queue() {
    std::erase_if(queue, [&](Request* request) {
      if (lent >= size + request->depth) return false;
      if (request->writer && !admits_writer(request->depth)) return false;
      ++lent;
      if (request->writer) ++writers;
      if (!idle.empty()) {
        request->connection = std::move(idle.back());
        idle.pop_back();
      }
      request->granted = true;
      if (request->wake) request->wake->notify_one();
      return true;
    });
    contended = !queue.empty() || lent > size;
  }

  std::unique_ptr<Connection> wait_in_queue(const WaitLimit& wait_limit, std::size_t depth,
                                            bool writer) {
    Request request{.depth = depth, .writer = writer};
    std::unique_lock lock(mutex);
    queue.push_back(&request);
    contended = true;
    if (idle.empty() || lent >= size) reclaim_parked();
    serve_queue();
    if (request.granted) return std::move(request.connection);

    reclaim_parked();
    serve_queue();
    const auto deadline = wait_limit.deadline();
    if (!request.wake.emplace().wait_until(lock, deadline.stop, deadline.time,
                                           [&] { return request.granted; })) {
      std::erase(queue, &request);
      serve_queue();
      deadline.give_up(concat("one of the ", size, " connections to ", database.name()));
    }
    return std::move(request.connection);
  }

  std::unique_ptr<Connection> borrow(const WaitLimit& wait_limit, std::size_t depth, bool writer) {
    auto connection = wait_in_queue(wait_limit, depth, writer);
    if (connection && connection->usable()) return connection;
    connection.reset();
    try {
      return database.connect(wait_limit);
    } catch (...) {
      give_back(nullptr, writer);
      throw;
    }
  }

  void give_back(std::unique_ptr<Connection> connection, bool writer) {
    const std::lock_guard lock(mutex);
    --lent;
    if (writer) --writers;
    if (connection) idle.push_back(std::move(connection));
    serve_queue();
    // If more connections are open than the pool's size, one is moved into the parameter, so that
    // it is closed after the mutex has been released.
    if (!idle.empty() && lent + idle.size() > size) {
      connection = std::move(idle.back());
      idle.pop_back();
    }
  }

  Database& database;
  const std::size_t size;
  const std::size_t writer_limit;
  /// True while a thread waits or more connections are lent than the pool's size. Connections must
  /// not stay parked in the slots during that time.
  std::atomic<bool> contended{false};
  std::array<Slot, std::size_t{1} << slot_bits> slots;

  std::mutex mutex;
  /// The number of connections that are leased, being opened, or parked in a slot.
  std::size_t lent = 0;
  std::size_t writers = 0;
  std::vector<std::unique_ptr<Connection>> idle;
  std::vector<Request*> queue;
};

void ReturnToPool::operator()(Connection* leased) const {
  std::unique_ptr<Connection> connection(leased);
  connection->rollback();
  if (writer)
    pool->give_back(std::move(connection), true);
  else
    pool->park(std::move(connection));
}

void Lease::become_writer(const WaitLimit& wait_limit) {
  auto& [pool, writer] = connection_.get_deleter();
  if (writer) return;
  {
    const std::lock_guard lock(pool->mutex);
    writer = pool->admits_writer(depth_);
    if (writer) ++pool->writers;
  }
  if (!writer) {
    connection_->rollback();
    pool->give_back(std::unique_ptr<Connection>(connection_.release()), false);
    connection_.reset(pool->borrow(wait_limit, depth_, true).release());
    writer = true;
  }
  connection_->set_wait_limit(wait_limit);
}

Pool::Pool(Database& database, std::size_t size)
    : state_(std::make_unique<PoolState>(database, size)) {
  if (size == 0) throw UsageError("a pool needs at least one connection");
}

Pool::~Pool() = default;

Lease Pool::acquire(const WaitLimit& wait_limit, std::size_t depth) {
  auto connection = state_->unpark();
  if (!connection) connection = state_->borrow(wait_limit, depth, false);
  Lease lease;
  lease.connection_ = {connection.release(), ReturnToPool{state_.get()}};
  lease.depth_ = depth;
  lease.connection_->set_wait_limit(wait_limit);
  return lease;
}

}  // namespace tandem::detail
