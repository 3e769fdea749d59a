tandem_add_suite(SHARDS 3 TIMEOUT 600)
