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

find_package(PkgConfig REQUIRED)
# utf8proc 2.8 calls itself 2.6 in its pkg-config file.
set(tandem_private_modules
    sqlite3>=3.40 libgit2>=1.5 simdjson>=3.0 libutf8proc>=2.6 libdeflate>=1.14 libcrypto>=3.0
    yaml-0.1>=0.2.5)
if(TANDEM_WITH_POSTGRES)
  list(APPEND tandem_private_modules libpqxx>=6.4 libpq>=15)
endif()
pkg_check_modules(tandem_private REQUIRED IMPORTED_TARGET ${tandem_private_modules})
