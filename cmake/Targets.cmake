# Turns on the project's warnings, unless another build has embedded it.
function(tandem_warnings target)
  if(tandem_IS_TOP_LEVEL)
    target_compile_options(${target} PRIVATE
      -Wall -Wextra -Wconversion $<$<BOOL:${TANDEM_WERROR}>:-Werror>)
  endif()
endfunction()

# In a unity build, compiles the target as one translation unit, because most compile time goes on
# the templates that its sources share. An optimized build gains more from running in parallel, so
# there each folder is a translation unit.
function(tandem_unity target)
  if(CMAKE_UNITY_BUILD)
    # GCC treats an included .cpp file as a header, and warns of members with file-local types.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  endif()
  if(NOT CMAKE_BUILD_TYPE MATCHES Rel)
    set_target_properties(${target} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${tandem_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# tandem_add_program(<target> [<source>...])
# An executable that uses the library. Without sources, it takes all under the current folder.
function(tandem_add_program target)
  set(sources ${ARGN})
  if(NOT sources)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  endif()
  add_executable(${target} ${sources})
  target_include_directories(${target} PRIVATE ${tandem_SOURCE_DIR})
  target_link_libraries(${target} PRIVATE tandem::tandem)
  tandem_warnings(${target})
  tandem_unity(${target})
endfunction()
