cmake_minimum_required(VERSION 3.25)
project(tandem VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "A unit-of-work persistence layer over SQL and Git")

include(CMakeDependentOption)
option(TANDEM_WITH_POSTGRES "Build the PostgreSQL backend" ON)
option(TANDEM_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})
option(TANDEM_BUILD_CLI "Build the tandem command" ${PROJECT_IS_TOP_LEVEL})
option(TANDEM_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
# The suites run on every backend, so they cannot do without one.
cmake_dependent_option(TANDEM_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL}
                       TANDEM_WITH_POSTGRES OFF)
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
include(cmake/Targets.cmake)

find_package(Threads REQUIRED)
if(NOT TARGET nlohmann_json::nlohmann_json)
  find_package(nlohmann_json 3.11 REQUIRED)
endif()
find_package(PkgConfig REQUIRED)
set(tandem_private_modules sqlite3 libgit2 simdjson libutf8proc libdeflate libcrypto)
if(TANDEM_WITH_POSTGRES)
  list(APPEND tandem_private_modules libpqxx libpq)
endif()
pkg_check_modules(tandem_private REQUIRED IMPORTED_TARGET ${tandem_private_modules})

set(tandem_folders
    support documentstore query backends scoping unitofwork versioning events storage testing)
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
  PRIVATE PkgConfig::tandem_private)
set_target_properties(tandem PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
tandem_warnings(tandem)
tandem_unity(tandem)

if(TANDEM_INSTALL)
  include(cmake/Install.cmake)
endif()
if(TANDEM_BUILD_TESTS OR TANDEM_BUILD_BENCHMARKS OR TANDEM_BUILD_FUZZERS)
  enable_testing()
  add_subdirectory(tests/support)
endif()
if(TANDEM_BUILD_CLI AND EXISTS ${PROJECT_SOURCE_DIR}/cli/CMakeLists.txt)
  add_subdirectory(cli)
endif()
if(TANDEM_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(TANDEM_BUILD_TESTS)
  add_subdirectory(tests)
endif()
if(TANDEM_BUILD_BENCHMARKS AND EXISTS ${PROJECT_SOURCE_DIR}/benchmarks/CMakeLists.txt)
  add_subdirectory(benchmarks)
endif()
if(TANDEM_BUILD_FUZZERS)
  add_subdirectory(tests/fuzz)
endif()
if(TANDEM_BUILD_LINT_PLUGIN)
  add_subdirectory(.ci)
endif()
