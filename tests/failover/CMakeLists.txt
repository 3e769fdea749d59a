tandem_add_suite(TIMEOUT 900)
