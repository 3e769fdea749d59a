tandem_add_suite(SHARDS 2 TIMEOUT 3600 LABELS soak)
