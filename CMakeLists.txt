cmake_minimum_required(VERSION 3.25)
project(tandem VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "A unit-of-work persistence layer over SQL and Git")

include(CMakeDependentOption)
option(TANDEM_WITH_POSTGRES "Build the PostgreSQL backend" ON)
option(TANDEM_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})
option(TANDEM_BUILD_CLI "Build the tandem command" ${PROJECT_IS_TOP_LEVEL})
option(TANDEM_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
# Unless the user asked for the tests, leave them out when their libraries are not installed.
if(PROJECT_IS_TOP_LEVEL AND TANDEM_WITH_POSTGRES AND NOT DEFINED TANDEM_BUILD_TESTS)
  include(cmake/Httplib.cmake)
  find_package(GTest 1.12 CONFIG QUIET GLOBAL)
  if(NOT TARGET tandem_httplib OR NOT TARGET GTest::gmock)
    message(STATUS "Leaving out the tests, which need GoogleTest, GoogleMock and cpp-httplib")
    set(TANDEM_BUILD_TESTS OFF)
  endif()
endif()
# The test suites run on every backend, so they need the PostgreSQL backend too.
cmake_dependent_option(TANDEM_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL}
                       TANDEM_WITH_POSTGRES OFF)
option(TANDEM_TEST_GITEA "Add the tests that need the gitea program" OFF)
option(TANDEM_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(TANDEM_BUILD_FUZZERS "Build the fuzzers (needs Clang)" OFF)
option(TANDEM_BUILD_LINT_PLUGIN "Build the plugin that `./dev lint` gives clang-tidy" OFF)
option(TANDEM_WERROR "Treat warnings outside the tests as errors" OFF)

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_CXX_STANDARD 20)
  set(CMAKE_CXX_EXTENSIONS OFF)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
  endif()
  include(cmake/FastTools.cmake)
endif()
# A unity build is much quicker from cold. Set here, it does not reach a project that embeds Tandem.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
include(cmake/Targets.cmake)
include(cmake/Dependencies.cmake)

set(tandem_folders
    support documentstore query backends scoping secrets unitofwork versioning events storage
    testing)
list(TRANSFORM tandem_folders APPEND "/*.cpp" OUTPUT_VARIABLE tandem_globs)
file(GLOB_RECURSE tandem_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${tandem_globs})
if(NOT TANDEM_WITH_POSTGRES)
  list(FILTER tandem_sources EXCLUDE REGEX "^backends/postgres/")
endif()

add_library(tandem ${tandem_sources})
add_library(tandem::tandem ALIAS tandem)
target_compile_features(tandem PUBLIC cxx_std_20)
target_compile_definitions(tandem PRIVATE $<$<BOOL:${TANDEM_WITH_POSTGRES}>:TANDEM_WITH_POSTGRES>)
target_include_directories(tandem
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(tandem
  PUBLIC nlohmann_json::nlohmann_json Threads::Threads
  PRIVATE ${tandem_libraries})
# Releases are compatible in source only: structs gain members, and templates call into `detail`.
# Raise SOVERSION in each release that changes include/, so that no older program loads the library.
set_target_properties(tandem PROPERTIES POSITION_INDEPENDENT_CODE ON SOVERSION 1)
tandem_warnings(tandem)
tandem_unity(tandem)

if(TANDEM_INSTALL)
  include(cmake/Install.cmake)
  if(PROJECT_IS_TOP_LEVEL)
    include(packaging/Debian.cmake)
  endif()
endif()
if(TANDEM_BUILD_TESTS OR TANDEM_BUILD_BENCHMARKS OR TANDEM_BUILD_FUZZERS)
  enable_testing()
  # The deadline, in seconds, of every test that does not set a TIMEOUT of its own.
  file(WRITE ${PROJECT_BINARY_DIR}/DartConfiguration.tcl "TimeOut: 600\n")
  add_subdirectory(tests/support)
endif()
if(TANDEM_BUILD_CLI)
  add_subdirectory(cli)
endif()
if(TANDEM_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(TANDEM_BUILD_TESTS)
  add_subdirectory(tests)
endif()
if(TANDEM_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
if(TANDEM_BUILD_FUZZERS)
  add_subdirectory(tests/fuzz)
endif()
if(TANDEM_BUILD_LINT_PLUGIN)
  add_subdirectory(.ci)
endif()
