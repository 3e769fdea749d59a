find_path(TANDEM_CLANG_HEADERS clang/Frontend/FrontendPluginRegistry.h
          HINTS /usr/lib/llvm-19/include REQUIRED)
add_library(own_code MODULE own_code.cpp)
target_include_directories(own_code SYSTEM PRIVATE ${TANDEM_CLANG_HEADERS})
