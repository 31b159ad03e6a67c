# For the browser's tests, which use the optimised build.
if(TARGET troupe::console)
  add_executable(console_crowd EXCLUDE_FROM_ALL crowd.cpp)
  target_link_libraries(console_crowd PRIVATE troupe::console)
endif()
