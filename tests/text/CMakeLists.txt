tandem_add_suite(LABELS soak)
