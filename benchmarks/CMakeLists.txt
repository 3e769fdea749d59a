find_package(benchmark REQUIRED)

tandem_add_program(tandem_bench)
target_link_libraries(tandem_bench PRIVATE tandem_test_support benchmark::benchmark)
target_compile_definitions(tandem_bench PRIVATE
  TANDEM_COMPILER="${CMAKE_CXX_COMPILER}" TANDEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
