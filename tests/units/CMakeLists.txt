tandem_add_suite(SHARDS 2 TIMEOUT 900 LABELS soak)
