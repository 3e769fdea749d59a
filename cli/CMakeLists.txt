find_package(CLI11 2.1 REQUIRED)

tandem_add_program(tandem_cli)
target_link_libraries(tandem_cli PRIVATE CLI11::CLI11 tandem_dependency::utf8proc)
target_compile_definitions(tandem_cli PRIVATE TANDEM_VERSION="${PROJECT_VERSION}")
set_target_properties(tandem_cli PROPERTIES OUTPUT_NAME tandem)

if(TANDEM_INSTALL)
  install(TARGETS tandem_cli COMPONENT command)
  install(FILES completion.bash RENAME tandem COMPONENT command
          DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/bash-completion/completions)
  # The manual page comes from running the command, which a build for another machine cannot do.
  if(NOT CMAKE_CROSSCOMPILING)
    set(manual ${CMAKE_CURRENT_BINARY_DIR}/tandem.1.gz)
    add_custom_command(TARGET tandem_cli POST_BUILD BYPRODUCTS ${manual} VERBATIM
      COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/manual.sh $<TARGET_FILE:tandem_cli> ${manual})
    set_property(TARGET tandem_cli APPEND PROPERTY LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/manual.sh)
    install(FILES ${manual} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT command)
  endif()
endif()
