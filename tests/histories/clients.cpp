#include "tests/histories/clients.hpp"

#include <gtest/gtest.h>

#include <csignal>

namespace tandem::test {

Clients::Clients(const std::string& database, const std::filesystem::path& folder,
                 Isolation isolation, unsigned seed)
    : isolation_(isolation), random_(seed) {
  for (std::size_t node = 0; node < nodes; ++node) {
    const std::vector<std::string> command{TANDEM_TEST_PROGRAMS "/list_node", database,
                                           folder / (node == 0 ? "own-cache" : "shared-cache")};
    drivers_.emplace_back([this, node, command] { drive(node, command); });
  }
}

Clients::~Clients() {
  is_ending_ = true;
  for (std::size_t node = 0; node < nodes; ++node) signal(node, SIGKILL);
}

void Clients::signal(std::size_t node, int number) {
  const std::scoped_lock lock(mutex_);
  if (processes_.at(node)) processes_.at(node)->signal(number);
}

std::optional<int> Clients::recent_file() {
  const std::scoped_lock lock(mutex_);
  return recent_file_;
}

void Clients::append_by_hand(int key, const std::function<bool(int)>& append) {
  std::unique_lock lock(mutex_);
  RecordedUnit unit{.operations = {{key, ++values_}}, .began = ++ticks_};
  lock.unlock();
  // A push takes effect only when it is adopted, so the unit has no time of ending.
  if (!append(unit.operations.front().appended)) unit.verdict = Verdict::unknown;
  lock.lock();
  units_.push_back(std::move(unit));
}

std::vector<RecordedUnit> Clients::finish() {
  is_ending_ = true;
  drivers_.clear();
  return std::move(units_);
}

void Clients::drive(std::size_t node, const std::vector<std::string>& command) try {
  auto& process = processes_.at(node);
  while (!is_ending_) {
    std::unique_lock lock(mutex_);
    process.emplace(command);
    lock.unlock();
    if (process->read_line()) keep_busy(*process);
    lock.lock();
    const int status = process->kill();
    EXPECT_TRUE(status == 0 || status == 128 + SIGKILL) << "a node ended with " << status;
  }
} catch (const std::exception& error) {
  ADD_FAILURE() << error.what();
}

void Clients::keep_busy(Process& process) try {
  constexpr int most_running = 4;
  for (int running = 0;; --running) {
    for (; running < most_running && !is_ending_; ++running)
      process.write_line(encode(begin_unit()).dump());
    const auto line = running == 0 ? std::nullopt : process.read_line(std::chrono::minutes(3));
    // A kill can cut a line short.
    if (!line || !nlohmann::json::accept(*line)) return;
    end_unit(decode<ListReport>(nlohmann::json::parse(*line)));
  }
} catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): a write to a killed node.
}

// The units share two buckets at a time, and move on so that the lists stay short.
ListPlan Clients::begin_unit() {
  constexpr std::size_t units_per_bucket = 80;
  const std::scoped_lock lock(mutex_);
  const auto one_in = [&](unsigned count) { return random_() % count == 0; };
  ListPlan plan{units_.size(),
                {},
                one_in(20),
                isolation_ == Isolation::writes_only,
                is_next_fatal_.exchange(false)};
  // Until a report says more, the outcome is unknown and the appends are as planned.
  auto& unit = units_.emplace_back(RecordedUnit{.verdict = Verdict::unknown, .began = ++ticks_});
  for (auto steps = 1 + (random_() % 4); steps > 0; --steps) {
    const auto first_key = plan.number / units_per_bucket * keys_per_bucket;
    ListStep step{static_cast<int>(first_key + (random_() % (2 * keys_per_bucket))),
                  one_in(2) ? ++values_ : 0, one_in(4), one_in(4)};
    step.undone = step.in_savepoint && one_in(2);
    plan.steps.push_back(step);
    if (step.value != 0) unit.operations.push_back({step.key, step.value, {}, step.undone});
  }
  return plan;
}

void Clients::end_unit(ListReport report) {
  EXPECT_EQ(report.surprise, "");
  const std::scoped_lock lock(mutex_);
  auto& unit = units_.at(report.number);
  unit.ended = ++ticks_;
  unit.verdict = report.verdict;
  if (report.verdict != Verdict::committed) return;
  unit.operations = std::move(report.operations);
  ++committed_;
  for (const auto& each : unit.operations) {
    if (each.appended != 0 && !each.undone && !has_secret(each.key) &&
        !place_of(each.key).ref.empty())
      recent_file_ = each.key;
  }
}

}  // namespace tandem::test
