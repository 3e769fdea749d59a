find_package(GTest 1.12 CONFIG REQUIRED GLOBAL)
include(${PROJECT_SOURCE_DIR}/cmake/Httplib.cmake)
if(NOT TARGET tandem_httplib)
  message(FATAL_ERROR "The tests, benchmarks and fuzzers need cpp-httplib 0.11 or later")
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(tandem_test_support STATIC ${sources})
target_include_directories(tandem_test_support PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_options(tandem_test_support PUBLIC -Wall -Wextra)
target_link_libraries(tandem_test_support PUBLIC
  tandem::tandem ${tandem_libraries} tandem_httplib GTest::gtest GTest::gmock)
tandem_unity(tandem_test_support)
