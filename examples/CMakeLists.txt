file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  tandem_add_program(example_${name} ${source})
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
  if(TANDEM_BUILD_TESTS)
    add_test(NAME example_${name}
      COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:example_${name}>
              -DFOLDER=${CMAKE_CURRENT_BINARY_DIR}/${name}.run
              -P ${PROJECT_SOURCE_DIR}/cmake/RunInEmptyFolder.cmake)
    set_tests_properties(example_${name} PROPERTIES LABELS examples TIMEOUT 120)
  endif()
endforeach()
if(TANDEM_BUILD_TESTS)
  set_property(TEST example_quickstart APPEND PROPERTY LABELS latest)
endif()

include(${PROJECT_SOURCE_DIR}/cmake/Httplib.cmake)
if(NOT TARGET tandem_httplib)
  message(STATUS "Leaving out the example server, which needs cpp-httplib")
else()
  add_subdirectory(server)
endif()
