#pragma once

#include <gmock/gmock.h>

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <ostream>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include "tandem/testing.hpp"
#include "tests/events/documents.hpp"
#include "tests/support/world.hpp"

namespace tandem {

inline void PrintTo(const DocumentChange& change, std::ostream* out) {
  *out << change.collection << '/' << change.id << " kind " << static_cast<int>(change.kind)
       << " in " << to_string(change.path);
}

}  // namespace tandem

namespace tandem::test {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using testing::ManualClock;
using ::testing::ThrowsMessage;

inline constexpr std::chrono::milliseconds generous = 60s;
inline const ProjectPath web{"acme", "web"};

/// A list that threads add to and a test waits on.
template <class T>
class Log {
 public:
  void add(const T& item) {
    const std::scoped_lock lock(mutex_);
    items_.push_back(item);
    grew_.notify_all();
  }
  [[nodiscard]] std::vector<T> all() const {
    const std::scoped_lock lock(mutex_);
    return items_;
  }
  std::vector<T> wait_for(std::size_t count) const {  // NOLINT(modernize-use-nodiscard)
    wait_until([&](const std::vector<T>& items) { return items.size() >= count; });
    return all();
  }
  template <class Test>
  void wait_until(Test test) const {
    std::unique_lock lock(mutex_);
    EXPECT_TRUE(grew_.wait_for(lock, generous, [&] { return test(items_); }));
  }

 private:
  mutable std::mutex mutex_;
  mutable std::condition_variable grew_;
  std::vector<T> items_;
};

class Recorder final : public Listener {
 public:
  struct Entry {
    Activity::Kind kind;
    std::string name;
    std::chrono::nanoseconds duration;
    std::string error;
  };

  void on_activity(const Activity& activity) noexcept override {
    log.add({activity.kind, std::string(activity.name), activity.duration,
             std::string(activity.error)});
  }
  /// Waits for, and returns, the nth activity of this kind whose name contains `name`.
  // NOLINTNEXTLINE(modernize-use-nodiscard)
  Entry await(Activity::Kind kind, std::string_view name, std::size_t nth = 1) const {
    std::vector<Entry> found;
    std::size_t read = 0;
    log.wait_until([&](const std::vector<Entry>& entries) {
      for (; read < entries.size(); ++read) {
        const auto& entry = entries[read];
        if (entry.kind == kind && entry.name.find(name) != std::string::npos)
          found.push_back(entry);
      }
      return found.size() >= nth;
    });
    return found.at(nth - 1);
  }

  Log<Entry> log;
};

/// A manual clock that also lets a test wait until workers have read the time and gone back to
/// sleep.
class WatchedClock final : public ManualClock {
 public:
  void sleep_until(TimePoint time, std::stop_token stop) override {
    sleepers_.add({time, std::this_thread::get_id()});
    ManualClock::sleep_until(time, std::move(stop));
  }
  /// Waits until `count` threads have begun to sleep until `time`.
  void await_sleepers(TimePoint time, std::size_t count) const {
    sleepers_.wait_until([&](const auto& all) {
      std::set<std::thread::id> threads;
      for (const auto& [until, thread] : all) {
        if (until == time) threads.insert(thread);
      }
      return threads.size() >= count;
    });
  }

 private:
  Log<std::pair<TimePoint, std::thread::id>> sleepers_;
};

/// A fixture with one node, the project acme/web and a manual clock.
class Events : public ::testing::TestWithParam<Backend> {
 protected:
  Events() { storage.projects().create({"acme", "web"}, world.settings("web")); }

  static Schema schema() {
    Schema schema;
    schema.add<Note>("notes").version_controlled();
    schema.add<Tally>("tallies").global();
    return schema;
  }
  Storage open(const std::function<void(StorageOptions&)>& adjust = {}) {
    auto options = world.options();
    options.clock = clock;
    if (adjust) adjust(options);
    return {schema(), options};
  }

  static void in(const Storage& node, const ProjectPath& path,
                 const std::function<void(const DocumentStore<Note>&)>& work) {
    const auto pushed = node.scope().push(path);
    node.executor().run([&] { work(node.store<Note>()); });
  }
  void put(const std::string& id, int value = 0, const ProjectPath& path = web) const {
    in(storage, path, [&](const auto& notes) { notes.put({id, value}); });
  }
  void remove(const std::string& id) const {
    in(storage, web, [&](const auto& notes) { notes.remove(id); });
  }
  /// Adds one to the tally "all". The caller must be in a unit of work.
  static void count(const Storage& node) {
    const auto tallies = node.store<Tally>();
    auto tally = tallies.find("all");
    ++(tally ? tally : tallies.add({"all"}))->count;
  }
  [[nodiscard]] int counted() const {
    return storage.executor().run([&] {
      const auto tally = storage.store<Tally>().find("all");
      return tally ? tally->count : 0;
    });
  }

  /// A change to a note of acme/web on its default branch.
  [[nodiscard]] DocumentChange note(const std::string& id, ChangeKind kind) const {
    return {"notes", id, kind, {"acme", "web", world.in_git() ? "main" : ""}};
  }
  /// A new watcher whose first event, the baseline, has been consumed.
  static Watcher watching(const Storage& node, const WatchOptions& options) {
    auto watcher = node.watch(options);
    EXPECT_TRUE(watcher.next(0ms).value().baseline);
    return watcher;
  }
  static std::vector<DocumentChange> next_changes(Watcher& watcher) {
    const auto event = watcher.next(generous).value();
    EXPECT_FALSE(event.baseline);
    return event.changes;
  }
  /// Returns once the node's watchers have been told of all that is committed.
  static void let_watchers_catch_up(const Storage& node) { std::ignore = node.watch({}); }

  World world{GetParam()};
  std::shared_ptr<WatchedClock> clock = std::make_shared<WatchedClock>();
  std::shared_ptr<Recorder> recorder = std::make_shared<Recorder>();
  Storage storage = open([this](StorageOptions& options) { options.listener = recorder; });
};

inline auto each_database() {
  return ::testing::Values(Backend{Sql::sqlite}, Backend{Sql::postgres});
}
inline auto each_git() {
  return ::testing::Values(Backend{Sql::sqlite, Place::monorepository},
                           Backend{Sql::postgres, Place::remote});
}

}  // namespace tandem::test
