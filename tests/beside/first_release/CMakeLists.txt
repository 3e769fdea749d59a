cmake_minimum_required(VERSION 3.25)
project(first_release_node CXX)

add_subdirectory(${FIRST_RELEASE} tandem)
add_executable(ledger_node ../../programs/ledger_node.cpp)
target_link_libraries(ledger_node PRIVATE tandem::tandem)
