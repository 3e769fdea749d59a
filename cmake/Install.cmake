include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(tandem_package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/tandem)
get_target_property(tandem_library_type tandem TYPE)

install(TARGETS tandem EXPORT tandem-targets
        LIBRARY COMPONENT library NAMELINK_COMPONENT development
        ARCHIVE COMPONENT development
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/tandem TYPE INCLUDE COMPONENT development)
install(EXPORT tandem-targets NAMESPACE tandem:: DESTINATION ${tandem_package_dir}
        COMPONENT development)

configure_file(cmake/tandem-config.cmake.in tandem-config.cmake @ONLY)
# A program written against one release compiles with every later one.
write_basic_package_version_file(tandem-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/tandem-config.cmake
              ${PROJECT_BINARY_DIR}/tandem-config-version.cmake
              cmake/tandem-libraries.cmake
        DESTINATION ${tandem_package_dir} COMPONENT development)

# Every installed path is relative to the file that names it, so the prefix can move.
file(RELATIVE_PATH tandem_pc_to_include
     ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
set(tandem_pc_requires "nlohmann_json >= 3.11")
if(tandem_library_type STREQUAL STATIC_LIBRARY)
  string(JOIN ", " tandem_pc_requires ${tandem_pc_requires} ${tandem_modules})
else()
  file(RELATIVE_PATH tandem_bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  list(APPEND CMAKE_INSTALL_RPATH "$ORIGIN/${tandem_bin_to_lib}")
endif()
configure_file(cmake/tandem.pc.in tandem.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/tandem.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig
        COMPONENT development)
