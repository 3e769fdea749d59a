tandem_add_suite(SHARDS 2)
