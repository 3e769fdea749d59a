find_package(CLI11 2.1 REQUIRED)
pkg_check_modules(tandem_cli_private REQUIRED IMPORTED_TARGET libutf8proc)

tandem_add_program(tandem_cli)
target_link_libraries(tandem_cli PRIVATE CLI11::CLI11 PkgConfig::tandem_cli_private)
target_compile_definitions(tandem_cli PRIVATE TANDEM_VERSION="${PROJECT_VERSION}")
set_target_properties(tandem_cli PROPERTIES OUTPUT_NAME tandem)

if(TANDEM_INSTALL)
  install(TARGETS tandem_cli)
endif()
