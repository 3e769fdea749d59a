tandem_add_suite(SHARDS 2 TIMEOUT 1800 LABELS soak)
