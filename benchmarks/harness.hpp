#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace bench {

/// Describes one row in a table of the benchmark report.
struct Line {
  std::string table;
  std::string work;
  /// The row's goal: an upper bound on its ratio, or on its figure if nothing is compared. For a
  /// rate, it is a lower bound.
  std::optional<double> target{};
  int rounds = 15;
  /// The figure's unit: `s`, `B`, `/s`, or empty for a count.
  std::string unit = "s";
};

/// One round's measurement, and optionally the baseline's measurement to compare it with.
struct Sample {
  double figure = 0;
  std::optional<double> against{};
};

/// Calls `sample` once for each round and reports the medians. `sample` is then destroyed, which
/// frees whatever it captured.
void measure(const Line& line, std::function<Sample(int round)> sample);

/// Times `work` on that many threads at once, and rethrows what any of them throws.
[[nodiscard]] double seconds_on_threads(std::size_t threads,
                                        const std::function<void(std::size_t thread)>& work);

/// One of two implementations that are compared, such as Tandem and hand-written code.
struct Side {
  /// The timed work. Returns a checksum of the data that it read.
  std::function<std::uint64_t(std::size_t call)> run;
  /// Neither of these is timed. `prepare` runs before each call. `stored` runs after each round,
  /// and returns a checksum of the stored data.
  std::function<void(std::size_t call)> prepare{};
  std::function<std::uint64_t()> stored{};
  /// How many items one call handles. The report gives the time per item.
  std::size_t items = 1;
};

enum class Warming { one_round, none };

/// Times two implementations, alternating which goes first. Fails if their checksums differ.
void compare(const Line& line, std::size_t calls_per_round,
             std::function<std::pair<Side, Side>()> make, Warming warming = Warming::one_round);

/// Whether any benchmark has thrown.
[[nodiscard]] bool any_failed();
template <class Work>
[[nodiscard]] double seconds_for(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}
/// Throws std::runtime_error, naming `what`, if the condition is false.
void require(bool holds, const std::string& what);

/// A value that is created on first use. Copies of a Lazy share the one value.
template <class T>
class Lazy {
 public:
  explicit Lazy(std::function<std::unique_ptr<T>()> make)
      : state_(std::make_shared<State>(State{std::move(make)})) {}

  T& operator*() const {
    if (!state_->value) state_->value = state_->make();
    return *state_->value;
  }
  T* operator->() const { return &**this; }

 private:
  struct State {
    std::function<std::unique_ptr<T>()> make;
    std::unique_ptr<T> value{};
  };
  std::shared_ptr<State> state_;
};

template <class T, class... Arguments>
Lazy<T> lazy(Arguments... arguments) {
  return Lazy<T>([=] { return std::make_unique<T>(arguments...); });
}

void add_speed();
void add_variants();
void add_yaml();
void add_bulk();
void add_compile_time();
void add_growth();
void add_load();
void add_distance();
void add_large_stores();

/// Runs work that needs a process of its own, and returns the figure that it gives.
[[nodiscard]] double in_child(const std::vector<std::string>& arguments);
[[nodiscard]] double run_child(const std::vector<std::string>& arguments);

}  // namespace bench
