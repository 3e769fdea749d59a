tandem_add_suite()

# Users build with warnings as errors too, so a new warning in their code counts as a break.
add_executable(first_release_program 0.1/program.cpp)
add_library(first_release_writer OBJECT 0.1/store/writer.cpp)
add_library(second_release_writer OBJECT 0.2/store/writer.cpp)
foreach(target first_release_program first_release_writer second_release_writer)
  target_link_libraries(${target} PRIVATE tandem::tandem)
  target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${TANDEM_WERROR}>:-Werror>)
endforeach()
add_dependencies(tests_latest first_release_program)
add_test(NAME first_release_program COMMAND first_release_program)

if(TARGET tandem_cli)
  add_dependencies(tests_latest tandem_cli)
  add_test(NAME first_release_commands
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/0.1/commands.sh $<TARGET_FILE:tandem_cli>
            ${PROJECT_SOURCE_DIR}/tests/core/format-1)
endif()

get_directory_property(entries TESTS)
set_tests_properties(${entries} PROPERTIES LABELS "compatibility;latest" TIMEOUT 300)
