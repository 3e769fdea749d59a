# The suites that the asan, tsan and latest presets build and run.
set(sanitized_suites contract text git)
set(threaded_suites races events)
set(latest_suites cli compatibility contract failover git gitea secrets server sql text transports)
set(run_labels sanitized threaded latest soak)
foreach(label IN LISTS run_labels)
  add_custom_target(tests_${label})
endforeach()
if(TANDEM_BUILD_EXAMPLES)
  add_dependencies(tests_latest example_quickstart)
endif()

set(installed_prefix ${PROJECT_BINARY_DIR}/installed)
set(programs_dir ${CMAKE_CURRENT_BINARY_DIR}/programs)
add_custom_target(test_programs)
file(GLOB sources CONFIGURE_DEPENDS programs/*.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(program_${name} ${source})
  target_link_libraries(program_${name} PRIVATE tandem_test_support)
  set_target_properties(program_${name} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${programs_dir})
  add_dependencies(test_programs program_${name})
endforeach()

# tandem_add_suite([FOLDER <folder>] [SHARDS <n>] [TIMEOUT <seconds>] [LABELS <label>...]
#                  [DEPENDS <target>...] [FIXTURES <fixture>...] [ONLY_IF <option>])
# Makes the GoogleTest executable test_<folder> from a folder's sources, by default the current
# folder's. SHARDS splits its run into ctest entries that can go side by side. Each of
# `run_labels` adds it to that run. DEPENDS names the programs that it starts.
# With the fixture `installed`, the define TANDEM_INSTALLED names an installed and moved prefix.
# With ONLY_IF, the suite is always built, and ctest runs it only if that option is on.
function(tandem_add_suite)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "FOLDER;ONLY_IF;SHARDS;TIMEOUT" "LABELS;DEPENDS;FIXTURES")
  if(NOT arg_FOLDER)
    set(arg_FOLDER ${CMAKE_CURRENT_SOURCE_DIR})
  endif()
  if(NOT arg_SHARDS)
    set(arg_SHARDS 1)
  endif()
  if(NOT arg_TIMEOUT)
    set(arg_TIMEOUT 300)
  endif()
  cmake_path(GET arg_FOLDER FILENAME name)
  set(target test_${name})

  file(GLOB sources CONFIGURE_DEPENDS ${arg_FOLDER}/*.cpp)
  add_executable(${target} ${sources})
  target_link_libraries(${target} PRIVATE tandem_test_support GTest::gmock_main)
  target_compile_definitions(${target} PRIVATE
    TANDEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}" TANDEM_TEST_PROGRAMS="${programs_dir}")
  if("installed" IN_LIST arg_FIXTURES)
    target_compile_definitions(${target} PRIVATE TANDEM_INSTALLED="${installed_prefix}")
  endif()
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  tandem_unity(${target})
  add_dependencies(${target} test_programs ${arg_DEPENDS})
  if(DEFINED arg_ONLY_IF AND NOT ${arg_ONLY_IF})
    return()
  endif()

  foreach(label IN LISTS run_labels)
    if(name IN_LIST ${label}_suites OR label IN_LIST arg_LABELS)
      list(APPEND arg_LABELS ${label})
      add_dependencies(tests_${label} ${target})
    endif()
  endforeach()

  foreach(shard RANGE 1 ${arg_SHARDS})
    set(entry ${target})
    if(arg_SHARDS GREATER 1)
      string(APPEND entry _${shard})
    endif()
    math(EXPR index "${shard} - 1")
    add_test(NAME ${entry} COMMAND ${target} --gtest_brief=1)
    set_tests_properties(${entry} PROPERTIES
      ENVIRONMENT "GTEST_TOTAL_SHARDS=${arg_SHARDS};GTEST_SHARD_INDEX=${index}"
      FIXTURES_REQUIRED "${arg_FIXTURES}"
      LABELS "${name};${arg_LABELS}"
      TIMEOUT ${arg_TIMEOUT})
  endforeach()
endfunction()

# A folder with a CMakeLists.txt declares its own tests. Any other becomes a default suite.
file(GLOB files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*.cpp */CMakeLists.txt)
list(TRANSFORM files REPLACE "/.*" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
list(REMOVE_ITEM folders fuzz programs support)
foreach(folder IN LISTS folders)
  if(${folder}/CMakeLists.txt IN_LIST files)
    add_subdirectory(${folder})
  else()
    tandem_add_suite(FOLDER ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
  endif()
endforeach()
