tandem_add_program(counter_node program/counter_node.cpp)
tandem_add_suite(SHARDS 2 TIMEOUT 1800 LABELS soak DEPENDS counter_node)
target_compile_definitions(test_nodes PRIVATE TANDEM_COUNTER_NODE="$<TARGET_FILE:counter_node>")
