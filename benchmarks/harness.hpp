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

/// One line of a table.
struct Line {
  std::string table;
  std::string work;
  /// The most that the ratio, or a lone figure, should be; for a rate, the least.
  std::optional<double> target{};
  int rounds = 15;
  /// `s`, `B`, `/s`, or empty for a count.
  std::string unit = "s";
};

/// A figure, and what it is compared with.
struct Sample {
  double figure = 0;
  std::optional<double> against{};
};

/// Reports the medians of a function's samples. It is let go afterwards, with what it holds.
void measure(const Line& line, std::function<Sample(int round)> sample);

/// One way to do a piece of work.
struct Side {
  /// Timed. Returns a digest of what it read.
  std::function<std::uint64_t(std::size_t call)> run;
  /// Not timed: before each call, and after each round for a digest of what is stored.
  std::function<void(std::size_t call)> prepare{};
  std::function<std::uint64_t()> stored{};
  /// The time of a call is divided by this.
  std::size_t items = 1;
};

enum class Warming { one_round, none };

/// Times two sides, taking turns to go first. Fails if their digests differ.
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
/// Throws std::runtime_error unless it holds.
void require(bool holds, const std::string& what);

/// Made on first use, and shared by its copies.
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
void add_compile_time();
void add_growth();
void add_load();

/// Runs work that needs a process of its own, and returns the figure that it gives.
[[nodiscard]] double in_child(const std::vector<std::string>& arguments);
[[nodiscard]] double run_child(const std::vector<std::string>& arguments);

}  // namespace bench
