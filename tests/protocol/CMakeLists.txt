find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME protocol_model COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/model.py)
