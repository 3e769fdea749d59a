if(TANDEM_BUILD_CLI AND TANDEM_INSTALL)
  tandem_add_suite(SHARDS 2 DEPENDS tandem_cli FIXTURES installed)
endif()
