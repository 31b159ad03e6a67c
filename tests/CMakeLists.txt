find_package(GTest REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(rapidcheck REQUIRED)
find_package(spdlog REQUIRED)
include(GoogleTest)

# The tests' own code takes longer to optimise than to run.
add_compile_options(-O0)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC troupe::testing GTest::gmock rapidcheck)
target_compile_definitions(test_support PUBLIC PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
                                              CHECKOUT="${PROJECT_SOURCE_DIR}")
target_precompile_headers(test_support PRIVATE <gmock/gmock.h> <chrono> <thread>)
if(TROUPE_SANITIZER STREQUAL "thread")
  target_compile_definitions(test_support PUBLIC TROUPE_TEST_THREADS_ONLY)
endif()

# Makes one program of the tests in a folder, and labels them with its name.
function(troupe_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE test_support GTest::gmock_main ${ARGN})
  target_precompile_headers(${folder}_tests REUSE_FROM test_support)
  gtest_discover_tests(
    ${folder}_tests NO_PRETTY_VALUES
    DISCOVERY_MODE PRE_TEST
    PROPERTIES LABELS ${folder} ENVIRONMENT "RC_PARAMS=seed=1 max_success=500"
               FAIL_REGULAR_EXPRESSION "ASan is ignoring") # A throw on a stack not declared to it.
endfunction()

find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS context fiber)
troupe_tests(runtime Boost::fiber Boost::context)
troupe_tests(sync)
troupe_tests(io)
troupe_tests(synchronizer)
troupe_tests(transaction)
troupe_tests(interaction)
troupe_tests(stopping)
troupe_tests(embedding spdlog::spdlog)
troupe_tests(trace)
troupe_tests(database)
find_package(SQLite3 REQUIRED)
troupe_tests(store troupe::store SQLite::SQLite3)
foreach(program transfers archivist)
  add_executable(${program} store/${program}/main.cpp)
  target_include_directories(${program} PRIVATE .)
  target_link_libraries(${program} PRIVATE troupe::store)
  add_dependencies(store_tests ${program})
endforeach()
troupe_tests(console troupe::console troupe::store nlohmann_json::nlohmann_json)
troupe_tests(modbus troupe::modbus)
add_executable(modbus_allocations modbus/allocations/main.cpp)
target_link_libraries(modbus_allocations PRIVATE troupe::modbus)
add_dependencies(modbus_tests modbus_allocations)

# ThreadSanitizer cannot follow the packaged Boost's stack switches, and these all use fibers.
if(NOT TROUPE_SANITIZER STREQUAL "thread")
  troupe_tests(testing)
  if(NOT BUILD_SHARED_LIBS)
    add_executable(foreign_abi runtime/foreign_abi/main.cpp)
    target_link_libraries(foreign_abi PRIVATE troupe::troupe)
    target_link_options(foreign_abi PRIVATE LINKER:--wrap=__cxa_get_globals)
    add_dependencies(runtime_tests foreign_abi)
    add_test(NAME ARuntimeRefusesToStartIfFibersWouldLoseTheirExceptions COMMAND foreign_abi)
    set_tests_properties(
      ARuntimeRefusesToStartIfFibersWouldLoseTheirExceptions
      PROPERTIES LABELS runtime PASS_REGULAR_EXPRESSION "would lose its exception" FAIL_REGULAR_EXPRESSION "it started")
  endif()
  troupe_tests(cli troupe_cli troupe::console troupe::store nlohmann_json::nlohmann_json)
  add_dependencies(cli_tests troupe_command)
  troupe_tests(production_cell cell nlohmann_json::nlohmann_json)
  add_dependencies(production_cell_tests production-cell troupe_command)
  troupe_tests(bottling_line bottling)
  add_dependencies(bottling_line_tests bottling-line)
  add_dependencies(modbus_tests example_04_axis)
  add_subdirectory(cluster)
  add_subdirectory(docs)
  add_subdirectory(guide)
  # tests/package/run builds these as a user would. Here they are only for clang-tidy.
  add_library(frozen OBJECT EXCLUDE_FROM_ALL package/frozen/machine.cpp package/frozen/service.cpp
                                             package/frozen/tooling.cpp)
  set_target_properties(frozen PROPERTIES UNITY_BUILD OFF)
  target_link_libraries(frozen PRIVATE troupe::cluster troupe::console troupe::modbus troupe::testing)
  foreach(example IN LISTS TROUPE_EXAMPLES)
    add_test(NAME ${example} COMMAND ${example})
    set_tests_properties(${example} PROPERTIES LABELS examples)
  endforeach()
endif()

add_subdirectory(sanitizers)
