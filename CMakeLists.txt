cmake_minimum_required(VERSION 3.25)
project(
  troupe
  VERSION 0.1.0
  DESCRIPTION "Coordinated atomic actions for C++20"
  LANGUAGES CXX)

option(TROUPE_BUILD_COMMAND "Build the troupe command" ${PROJECT_IS_TOP_LEVEL})
option(TROUPE_BUILD_EXAMPLES "Build the production cell and the tutorials" ${PROJECT_IS_TOP_LEVEL})
option(TROUPE_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(TROUPE_BUILD_BENCHMARKS "Build troupe-bench" OFF)
option(TROUPE_INSTALL "Make install rules and packages" ${PROJECT_IS_TOP_LEVEL})
option(TROUPE_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  set(CMAKE_CXX_EXTENSIONS OFF)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CXX_FLAGS)
    set(CMAKE_BUILD_TYPE Release)
  endif()
endif()

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__GLIBCXX__ cstddef TROUPE_HAS_LIBSTDCXX)
if(NOT TROUPE_HAS_LIBSTDCXX)
  unset(TROUPE_HAS_LIBSTDCXX CACHE)
  message(FATAL_ERROR "Troupe needs GNU's libstdc++, whose record of exceptions it keeps for each fiber. "
                      "Use GCC, or Clang without -stdlib=libc++.")
endif()

# These apply to this directory and those below it, never to a project that embeds Troupe.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wold-style-cast)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  add_compile_options(-Wno-restrict) # GCC 12 reports "literal" + std::string at -O3.
endif()
set(CMAKE_COMPILE_WARNING_AS_ERROR ${TROUPE_WARNINGS_AS_ERRORS})

# Each of these needs the one before.
if((TROUPE_BUILD_TESTS AND NOT TROUPE_SANITIZER STREQUAL "thread") OR TROUPE_BUILD_BENCHMARKS)
  set(TROUPE_BUILD_EXAMPLES ON)
endif()
if(TROUPE_BUILD_EXAMPLES)
  set(TROUPE_BUILD_COMMAND ON)
endif()

include(GNUInstallDirs)
include(framework/cmake/embed_page.cmake)
add_subdirectory(framework)
if(TROUPE_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(TROUPE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(tests/allocation)
  add_subdirectory(tests/page)
endif()
if(TROUPE_BUILD_BENCHMARKS)
  add_subdirectory(tests/bench)
endif()
if(TROUPE_INSTALL)
  include(framework/cmake/install.cmake)
endif()
