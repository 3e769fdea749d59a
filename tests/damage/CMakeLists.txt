tandem_add_suite(TIMEOUT 3600 LABELS soak)
