# Defines the target tandem_httplib if cpp-httplib is installed. Upstream ships a CMake config and
# Debian 12 a pkg-config file. Both bring the defines that a compiled copy's ABI depends on.
include_guard(GLOBAL)
set(tandem_httplib_least 0.11)

# The version is compared here: given one, upstream's config accepts only that minor version.
find_package(httplib CONFIG QUIET GLOBAL)
if(httplib_FOUND AND httplib_VERSION VERSION_GREATER_EQUAL tandem_httplib_least)
  add_library(tandem_httplib ALIAS httplib::httplib)
  return()
endif()

# The prefix must not be `httplib`, whose variables belong to upstream's config.
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(tandem_httplib QUIET IMPORTED_TARGET GLOBAL cpp-httplib>=${tandem_httplib_least})
endif()
if(tandem_httplib_FOUND)
  add_library(tandem_httplib ALIAS PkgConfig::tandem_httplib)
endif()
