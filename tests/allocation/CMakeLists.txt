# It replaces operator new, and the sanitizers turn recycling off, so it is built beside the release.
find_package(GTest QUIET)
if(GTest_FOUND)
  add_executable(allocation_tests EXCLUDE_FROM_ALL allocations.cpp shortage_test.cpp stack_test.cpp
                                                   steady_cell_test.cpp steady_scan_test.cpp steady_state_test.cpp)
  target_include_directories(allocation_tests PRIVATE ..)
  target_link_libraries(allocation_tests PRIVATE troupe::troupe GTest::gmock_main)
endif()
