tandem_add_suite(LABELS latest)

# The example and the C++23 features, with each compiler that is at hand.
find_program(TANDEM_CLANG clang++-19)
set(compilers ${CMAKE_CXX_COMPILER})
if(TANDEM_CLANG AND NOT TANDEM_TEST_GITEA AND NOT CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  list(APPEND compilers ${TANDEM_CLANG})
endif()
foreach(compiler IN LISTS compilers)
  cmake_path(GET compiler FILENAME name)
  add_test(NAME models_example_${name}
    COMMAND ${compiler} -std=c++2b -fsyntax-only -Wall -Wextra -Werror
            "-I$<JOIN:$<TARGET_PROPERTY:tandem,INTERFACE_INCLUDE_DIRECTORIES>,;-I>"
            ${PROJECT_SOURCE_DIR}/examples/domain_model.cpp
    COMMAND_EXPAND_LISTS)
  set_tests_properties(models_example_${name} PROPERTIES LABELS "models;latest")
endforeach()
set_target_properties(test_models PROPERTIES CXX_STANDARD 23)
