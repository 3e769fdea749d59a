# Finds the libraries that Tandem links privately. The installed package config includes this file
# too, because a static Tandem leaves them for the program to link.
#
# Sets tandem_libraries to their targets, tandem_modules to their pkg-config names, and
# tandem_debian_packages to their Debian packages. If any is missing, tandem_libraries_error says so.
# Reads tandem_with_postgres.

# tandem_find_library(<name> <least version> CONFIG <package> TARGETS <target>...
#                     MODULE <module> DEBIAN <package>)
# Defines tandem_dependency::<name> from the first of these that exists: one of TARGETS that the
# enclosing project has defined, the library's CMake config, and its pkg-config module.
function(tandem_find_library name least)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "CONFIG;MODULE;DEBIAN" TARGETS)
  set(ours tandem_dependency::${name})
  set(tandem_libraries ${tandem_libraries} ${ours} PARENT_SCOPE)
  set(tandem_modules ${tandem_modules} "${arg_MODULE} >= ${least}" PARENT_SCOPE)
  set(tandem_debian_packages ${tandem_debian_packages} ${arg_DEBIAN} PARENT_SCOPE)
  if(TARGET ${ours})
    return()
  endif()

  # A target with no namespace may be something else of the same name.
  set(namespaced ${arg_TARGETS})
  list(FILTER namespaced INCLUDE REGEX ::)
  tandem_first_target(theirs ${namespaced})
  if(NOT theirs)
    # Given a version, several configs accept only that major or minor one, so it is compared here.
    # The PATH is not searched, since it often leads to another distribution's libraries.
    find_package(${arg_CONFIG} CONFIG QUIET NO_SYSTEM_ENVIRONMENT_PATH)
    if(${arg_CONFIG}_FOUND AND ${arg_CONFIG}_VERSION VERSION_GREATER_EQUAL least)
      tandem_first_target(theirs ${arg_TARGETS})
    endif()
  endif()
  if(NOT theirs)
    find_package(PkgConfig QUIET)
    if(PKG_CONFIG_FOUND)
      pkg_check_modules(tandem_${name} QUIET IMPORTED_TARGET ${arg_MODULE}>=${least})
      tandem_first_target(theirs PkgConfig::tandem_${name})
    endif()
  endif()

  if(theirs)
    message(VERBOSE "Tandem takes ${name} from ${theirs}")
    add_library(${ours} INTERFACE IMPORTED)
    target_link_libraries(${ours} INTERFACE ${theirs})
  else()
    string(APPEND tandem_libraries_error
      "Tandem needs ${name} ${least} or later, and found it neither by the CMake config "
      "${arg_CONFIG} nor by the pkg-config module ${arg_MODULE}. On Debian, install ${arg_DEBIAN} "
      "and pkg-config.\n")
    set(tandem_libraries_error "${tandem_libraries_error}" PARENT_SCOPE)
  endif()
endfunction()

# Sets `result` to the first of the targets that exists and can be linked. A config may name files
# that are not installed, as conda-forge's libgit2 does with libz.so.
function(tandem_first_target result)
  foreach(target IN LISTS ARGN)
    if(NOT TARGET ${target})
      continue()
    endif()
    get_target_property(links ${target} INTERFACE_LINK_LIBRARIES)
    set(usable TRUE)
    foreach(link IN LISTS links)
      if(link MATCHES "^/[^>]*$" AND NOT EXISTS "${link}")
        message(VERBOSE "Tandem passes over ${target}, which needs the missing file ${link}")
        set(usable FALSE)
      endif()
    endforeach()
    if(usable)
      set(${result} ${target} PARENT_SCOPE)
      return()
    endif()
  endforeach()
  set(${result} "" PARENT_SCOPE)
endfunction()

set(tandem_libraries "")
set(tandem_modules "")
set(tandem_debian_packages "")
set(tandem_libraries_error "")

# Each least version is Debian 12's, the oldest that CI tests.
tandem_find_library(sqlite 3.40 MODULE sqlite3 DEBIAN libsqlite3-dev
  CONFIG SQLite3 TARGETS SQLite3::SQLite3 SQLite::SQLite3)
tandem_find_library(libgit2 1.5 MODULE libgit2 DEBIAN libgit2-dev
  CONFIG libgit2 TARGETS libgit2::libgit2package libgit2::libgit2)
tandem_find_library(simdjson 3.0 MODULE simdjson DEBIAN libsimdjson-dev
  CONFIG simdjson TARGETS simdjson::simdjson)
# utf8proc 2.8 calls itself 2.6 in its pkg-config file.
tandem_find_library(utf8proc 2.6 MODULE libutf8proc DEBIAN libutf8proc-dev
  CONFIG utf8proc TARGETS utf8proc::utf8proc)
tandem_find_library(libdeflate 1.14 MODULE libdeflate DEBIAN libdeflate-dev
  CONFIG libdeflate TARGETS libdeflate::libdeflate_shared libdeflate::libdeflate_static)
tandem_find_library(openssl 3.0 MODULE libcrypto DEBIAN libssl-dev
  CONFIG OpenSSL TARGETS OpenSSL::Crypto)
tandem_find_library(libyaml 0.2.5 MODULE yaml-0.1 DEBIAN libyaml-dev
  CONFIG yaml TARGETS yaml)
if(tandem_with_postgres)
  tandem_find_library(libpqxx 6.4 MODULE libpqxx DEBIAN libpqxx-dev
    CONFIG libpqxx TARGETS libpqxx::pqxx)
  tandem_find_library(libpq 15 MODULE libpq DEBIAN libpq-dev
    CONFIG PostgreSQL TARGETS PostgreSQL::PostgreSQL)
endif()
