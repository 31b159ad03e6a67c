file(GLOB sources CONFIGURE_DEPENDS *.cpp rig/*.cpp)
add_executable(cluster_tests ${sources})
target_link_libraries(cluster_tests PRIVATE test_support GTest::gmock_main troupe::cluster
                                            nlohmann_json::nlohmann_json)
target_precompile_headers(cluster_tests REUSE_FROM test_support)

add_executable(bank_node bank_node/main.cpp)
target_link_libraries(bank_node PRIVATE troupe::cluster)
add_dependencies(cluster_tests bank_node troupe_command production-cell transfer)

# A process for each suite, not for each test, since each starts an etcd.
foreach(suite Conformance Binding Joining Records Security NodeFailure Trials ClusterCommands)
  add_test(NAME ${suite} COMMAND cluster_tests --gtest_filter=*${suite}.* --gtest_brief=1)
  set_tests_properties(${suite} PROPERTIES LABELS cluster
                       FAIL_REGULAR_EXPRESSION " 0 tests from|ASan is ignoring")
endforeach()
