if(TARGET tandem_server)
  tandem_add_suite(TIMEOUT 900 LABELS soak DEPENDS tandem_server)
  target_compile_definitions(test_server PRIVATE TANDEM_SERVER="$<TARGET_FILE:tandem_server>")
endif()
