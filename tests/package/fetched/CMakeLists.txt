# A user's project that fetches Troupe from REPOSITORY, and builds SOURCE with it.
cmake_minimum_required(VERSION 3.25)
project(consumer CXX)
include(FetchContent)
FetchContent_Declare(troupe GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
FetchContent_MakeAvailable(troupe)
add_executable(program ${SOURCE})
target_link_libraries(program PRIVATE troupe::troupe)

foreach(unwanted troupe_command production-cell test_support)
  if(TARGET ${unwanted})
    message(FATAL_ERROR "As a subproject, Troupe has made ${unwanted}")
  endif()
endforeach()
