set(script ${CMAKE_CURRENT_SOURCE_DIR}/package.sh)
set(environment
    CMAKE=${CMAKE_COMMAND} CMAKE_GENERATOR=${CMAKE_GENERATOR} CXX=${CMAKE_CXX_COMPILER}
    CMAKE_CXX_COMPILER_LAUNCHER=${CMAKE_CXX_COMPILER_LAUNCHER}
    SOURCE=${PROJECT_SOURCE_DIR} BUILD=${PROJECT_BINARY_DIR}
    INSTALLED=${installed_prefix} LIBDIR=${CMAKE_INSTALL_LIBDIR} VERSION=${PROJECT_VERSION})

function(add_package_test name)
  add_test(NAME package_${name} COMMAND ${script} ${name})
  set_tests_properties(package_${name} PROPERTIES
    ENVIRONMENT "${environment}" LABELS package TIMEOUT 900 ${ARGN})
endfunction()

if(TANDEM_INSTALL)
  add_package_test(install_and_move FIXTURES_SETUP installed)
endif()
add_package_test(configures_without_httplib)
add_package_test(finds_libraries_by_config_then_pkg_config)

# An ordinary program cannot link a sanitized library.
if(NOT CMAKE_CXX_FLAGS MATCHES -fsanitize)
  add_package_test(by_fetch_content COST 1)
  if(EXISTS /etc/debian_version)
    add_package_test(by_debian_packages COST 1)
    if(TANDEM_INSTALL AND NOT BUILD_SHARED_LIBS)
      add_package_test(static_debian_package_needs_the_libraries)
    endif()
  endif()
  if(TANDEM_INSTALL)
    add_package_test(by_find_package FIXTURES_REQUIRED installed)
    add_package_test(by_pkg_config FIXTURES_REQUIRED installed)
    add_package_test(later_releases_are_accepted FIXTURES_REQUIRED installed)
    set_property(TEST package_by_find_package APPEND PROPERTY LABELS latest)
  endif()
endif()

if(TANDEM_INSTALL AND TANDEM_BUILD_CLI)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  add_test(NAME package_manual_and_completion
    COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/shell_test.py ${installed_prefix})
  set_tests_properties(package_manual_and_completion PROPERTIES
    FIXTURES_REQUIRED installed LABELS package TIMEOUT 300)
endif()
