cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)
enable_testing()

function(expect what actual expected)
  if(NOT "${actual}" STREQUAL "${expected}")
    message(FATAL_ERROR "${what} is \"${actual}\"; expected \"${expected}\"")
  endif()
endfunction()

set(settings
    BUILD_SHARED_LIBS BUILD_TESTING CMAKE_BUILD_TYPE CMAKE_CXX_COMPILER_LAUNCHER
    CMAKE_CXX_EXTENSIONS CMAKE_CXX_FLAGS CMAKE_CXX_STANDARD CMAKE_EXE_LINKER_FLAGS
    CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_RPATH CMAKE_POSITION_INDEPENDENT_CODE)
foreach(setting IN LISTS settings)
  set(before_${setting} "${${setting}}")
endforeach()

if(TANDEM_URL)
  include(FetchContent)
  FetchContent_Declare(tandem GIT_REPOSITORY ${TANDEM_URL} GIT_TAG main)
  FetchContent_MakeAvailable(tandem)

  get_directory_property(targets DIRECTORY ${tandem_SOURCE_DIR} BUILDSYSTEM_TARGETS)
  expect("The list of Tandem's targets" "${targets}" tandem)
  foreach(property SUBDIRECTORIES TESTS)
    get_directory_property(value DIRECTORY ${tandem_SOURCE_DIR} ${property})
    expect("Tandem's ${property}" "${value}" "")
  endforeach()
else()
  find_package(tandem 0.1 REQUIRED)
endif()

foreach(setting IN LISTS settings)
  expect(${setting} "${${setting}}" "${before_${setting}}")
endforeach()
foreach(property COMPILE_DEFINITIONS COMPILE_OPTIONS LINK_OPTIONS)
  get_directory_property(value ${property})
  expect("The program's ${property}" "${value}" "")
  get_property(value TARGET tandem::tandem PROPERTY INTERFACE_${property})
  expect("Tandem's INTERFACE_${property}" "${value}" "")
endforeach()

set(QUICKSTART quickstart.cpp CACHE STRING "The source of the program")
add_executable(quickstart ${QUICKSTART})
target_link_libraries(quickstart PRIVATE tandem::tandem)
