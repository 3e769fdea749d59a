find_package(benchmark REQUIRED)
# Only the baselines use yaml-cpp and SOCI.
find_package(PkgConfig REQUIRED)
pkg_check_modules(tandem_yaml_cpp REQUIRED IMPORTED_TARGET yaml-cpp>=0.7)
find_library(TANDEM_SOCI soci_core REQUIRED)

tandem_add_program(tandem_bench)
target_link_libraries(tandem_bench PRIVATE tandem_test_support benchmark::benchmark
                      PkgConfig::tandem_yaml_cpp ${TANDEM_SOCI})
target_compile_definitions(tandem_bench PRIVATE
  TANDEM_COMPILER="${CMAKE_CXX_COMPILER}" TANDEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
