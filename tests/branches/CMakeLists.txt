tandem_add_suite(SHARDS 2 TIMEOUT 600 LABELS soak)
