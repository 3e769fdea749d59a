tandem_add_program(tandem_server)
target_link_libraries(tandem_server PRIVATE PkgConfig::httplib)
