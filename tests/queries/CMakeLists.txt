tandem_add_suite(SHARDS 3 TIMEOUT 3600 LABELS soak)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME queries_misuse
  COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/misuse.py ${CMAKE_CXX_COMPILER}
          "-I$<JOIN:$<TARGET_PROPERTY:tandem,INTERFACE_INCLUDE_DIRECTORIES>,;-I>"
  COMMAND_EXPAND_LISTS)
set_tests_properties(queries_misuse PROPERTIES LABELS queries)
