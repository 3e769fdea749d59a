set(TANDEM_FIRST_RELEASE_NODE "" CACHE FILEPATH "tests/programs/ledger_node.cpp, built with release 0.1")
tandem_add_suite(ONLY_IF TANDEM_FIRST_RELEASE_NODE)
target_compile_definitions(test_beside PRIVATE TANDEM_FIRST_RELEASE_NODE="${TANDEM_FIRST_RELEASE_NODE}")
