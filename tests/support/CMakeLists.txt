find_package(GTest REQUIRED GLOBAL)
# pkg-config brings the defines that the shared library was built with; its ABI depends on them.
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(tandem_test_support STATIC ${sources})
target_include_directories(tandem_test_support PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(tandem_test_support PUBLIC TANDEM_WITH_POSTGRES)
target_compile_options(tandem_test_support PUBLIC -Wall -Wextra)
target_link_libraries(tandem_test_support PUBLIC
  tandem::tandem PkgConfig::tandem_private PkgConfig::httplib GTest::gtest GTest::gmock)
tandem_unity(tandem_test_support)
