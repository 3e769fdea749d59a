# Finds what the library needs. Each minimum version is Debian 12's, the oldest that CI tests.
set(tandem_least_GNU 12)
set(tandem_least_Clang 19)
set(tandem_least_compiler ${tandem_least_${CMAKE_CXX_COMPILER_ID}})
if(CMAKE_CXX_COMPILER_VERSION VERSION_LESS "${tandem_least_compiler}")
  message(WARNING "Tandem supports GCC ${tandem_least_GNU} and Clang ${tandem_least_Clang} or "
                  "later; this is ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
endif()

find_package(Threads REQUIRED)
if(NOT TARGET nlohmann_json::nlohmann_json)
  find_package(nlohmann_json 3.11 REQUIRED)
endif()

set(tandem_with_postgres ${TANDEM_WITH_POSTGRES})
include(${CMAKE_CURRENT_LIST_DIR}/tandem-libraries.cmake)
if(tandem_libraries_error)
  message(FATAL_ERROR "${tandem_libraries_error}")
endif()
