#include <benchmark/benchmark.h>

#include <iostream>

#include "benchmarks/harness.hpp"

int main(int argc, char** argv) {
  if (argc > 1 && std::string_view(argv[1]) == "--child") {
    std::cout << std::fixed << bench::run_child({argv + 2, argv + argc}) << '\n';
    return 0;
  }
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  bench::add_speed();
  bench::add_variants();
  bench::add_yaml();
  bench::add_bulk();
  bench::add_compile_time();
  bench::add_growth();
  bench::add_load();
  bench::add_distance();
  bench::add_large_stores();
  const auto matched = benchmark::RunSpecifiedBenchmarks();
  benchmark::ClearRegisteredBenchmarks();
  benchmark::Shutdown();
  return matched == 0 || bench::any_failed() ? 1 : 0;
}
