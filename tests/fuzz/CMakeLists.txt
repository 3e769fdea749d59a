if(NOT CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  message(FATAL_ERROR "The fuzzers need Clang's libFuzzer: configure with --preset fuzz")
endif()

set(TANDEM_FUZZ_LIMIT "-seed=1;-runs=20000" CACHE STRING "libFuzzer's options for how long to run")

add_custom_target(fuzzers)
if(TARGET tests_sanitized)
  add_dependencies(tests_sanitized fuzzers)
endif()
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(fuzz_${name} ${source})
  target_link_libraries(fuzz_${name} PRIVATE tandem_test_support)
  target_compile_options(fuzz_${name} PRIVATE -fsanitize=fuzzer-no-link)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers fuzz_${name})

  # libFuzzer adds the inputs that it finds to the first folder.
  set(corpus ${CMAKE_CURRENT_BINARY_DIR}/corpus/${name})
  file(MAKE_DIRECTORY ${corpus})
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/seeds/${name})
    list(APPEND corpus ${CMAKE_CURRENT_SOURCE_DIR}/seeds/${name})
  endif()
  add_test(NAME fuzz_${name} COMMAND fuzz_${name} ${TANDEM_FUZZ_LIMIT} -timeout=20 -verbosity=0
           -print_final_stats=1 -artifact_prefix=${name}- ${corpus})
  set_tests_properties(fuzz_${name} PROPERTIES LABELS sanitized)
endforeach()
