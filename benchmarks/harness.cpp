#include "benchmarks/harness.hpp"

#include <benchmark/benchmark.h>

#include <algorithm>
#include <future>
#include <stdexcept>

namespace bench {
namespace {

bool failed = false;

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

void take_samples(benchmark::State& state, const Line& line,
                  const std::function<Sample(int)>& sample) {
  std::vector<double> figures;
  std::vector<double> others;
  while (state.KeepRunning()) {
    const auto [figure, against] = sample(static_cast<int>(figures.size()));
    figures.push_back(figure);
    if (against) others.push_back(*against);
  }
  state.SetLabel(line.unit);
  state.counters["figure"] = median(figures);
  if (line.target) state.counters["target"] = *line.target;
  if (others.empty()) return;
  state.counters["against"] = median(others);
  state.counters["ratio"] = median(figures) / median(others);
}

struct Outcome {
  double seconds = 0;
  std::uint64_t read = 0;
  std::uint64_t stored = 0;
};

Outcome run_round(const Side& side, std::size_t first_call, std::size_t calls) {
  Outcome outcome;
  for (auto call = first_call; call < first_call + calls; ++call) {
    if (side.prepare) side.prepare(call);
    outcome.seconds += seconds_for([&] { outcome.read += side.run(call); });
  }
  outcome.seconds /= static_cast<double>(calls * side.items);
  if (side.stored) outcome.stored = side.stored();
  return outcome;
}

Sample run_both(const std::pair<Side, Side>& sides, std::size_t round, std::size_t calls) {
  Outcome one;
  Outcome other;
  if (round % 2 == 0) one = run_round(sides.first, round * calls, calls);
  other = run_round(sides.second, round * calls, calls);
  if (round % 2 != 0) one = run_round(sides.first, round * calls, calls);
  require(one.read == other.read, "the two sides read different results");
  require(one.stored == other.stored, "the two sides stored different results");
  require(one.read != 0 || one.stored != 0, "neither side had a result");
  return {one.seconds, other.seconds};
}

}  // namespace

void measure(const Line& line, std::function<Sample(int)> sample) {
  const auto held = std::make_shared<std::function<Sample(int)>>(std::move(sample));
  const auto run = [line, held](benchmark::State& state) {
    try {
      require(static_cast<bool>(*held), "a row cannot be repeated; run the command again");
      take_samples(state, line, std::exchange(*held, {}));
    } catch (const std::exception& error) {
      failed = true;
      state.SkipWithError(error.what());
    }
  };
  benchmark::RegisterBenchmark((line.table + '/' + line.work).c_str(), run)
      ->Iterations(line.rounds)
      ->Unit(benchmark::kMillisecond);
}

void compare(const Line& line, std::size_t calls_per_round,
             std::function<std::pair<Side, Side>()> make, Warming warming) {
  measure(line, [=, make = std::move(make), sides = std::pair<Side, Side>()](int round) mutable {
    if (round == 0) sides = make();
    if (round == 0 && warming == Warming::one_round) run_both(sides, 0, calls_per_round);
    return run_both(sides, static_cast<std::size_t>(round) + 1, calls_per_round);
  });
}

double seconds_on_threads(std::size_t threads, const std::function<void(std::size_t)>& work) {
  return seconds_for([&] {
    std::vector<std::future<void>> running;
    running.reserve(threads);
    for (std::size_t thread = 0; thread < threads; ++thread)
      running.push_back(std::async(std::launch::async, work, thread));
    for (auto& each : running) each.get();
  });
}

bool any_failed() { return failed; }

void require(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error(what);
}

}  // namespace bench
