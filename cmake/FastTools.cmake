# A preset cannot say "if installed", so the presets ask for these tools through an option.
option(TANDEM_FAST_TOOLS "Use ccache and lld where they are installed" OFF)
if(TANDEM_FAST_TOOLS)
  find_program(TANDEM_CCACHE ccache)
  if(TANDEM_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${TANDEM_CCACHE})
  endif()
  include(CheckLinkerFlag)
  check_linker_flag(CXX -fuse-ld=lld TANDEM_HAS_LLD)
  if(TANDEM_HAS_LLD)
    add_link_options(-fuse-ld=lld)
  endif()
endif()

# GCC compiles about a fifth faster if it may use a gigabyte before it first collects garbage.
if(TANDEM_FAST_TOOLS AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  add_compile_options(--param=ggc-min-heapsize=1000000)
endif()
