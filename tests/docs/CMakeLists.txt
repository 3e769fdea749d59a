find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME docs_examples COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/examples.py)

# An ordinary program cannot link a sanitized library.
if(TANDEM_INSTALL AND TANDEM_BUILD_CLI AND NOT CMAKE_CXX_FLAGS MATCHES -fsanitize)
  add_test(NAME docs_tutorial
    COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/tutorial.py ${installed_prefix})
  set_tests_properties(docs_tutorial PROPERTIES
    ENVIRONMENT CXX=${CMAKE_CXX_COMPILER} FIXTURES_REQUIRED installed TIMEOUT 900)
endif()
