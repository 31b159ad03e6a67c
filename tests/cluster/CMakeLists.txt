find_package(OpenSSL REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp rig/*.cpp)
add_executable(cluster_tests ${sources})
target_link_libraries(cluster_tests PRIVATE test_support GTest::gmock_main troupe::cluster
                                            nlohmann_json::nlohmann_json OpenSSL::Crypto)
target_precompile_headers(cluster_tests REUSE_FROM test_support)

add_executable(bank_node bank_node/main.cpp)
target_link_libraries(bank_node PRIVATE troupe::cluster)

# The same search, with a wrong rule for the outcome of a vote in place of the library's.
add_executable(planted_commit_bug planted_commit_bug/main.cpp three_banks.cpp)
target_include_directories(planted_commit_bug PRIVATE .. ${PROJECT_SOURCE_DIR}/framework/src)
target_link_libraries(planted_commit_bug PRIVATE troupe::cluster troupe::testing)
add_dependencies(cluster_tests planted_commit_bug bank_node troupe_command production-cell transfer)

# A process for each suite, not for each test, since each starts an etcd.
foreach(suite Conformance Binding Joining Records Security NodeFailure PeerTiming Trials
              SharedSwitches ClusterCommands Exploration Version1)
  add_test(NAME ${suite} COMMAND cluster_tests --gtest_filter=*${suite}.* --gtest_brief=1)
  set_tests_properties(${suite} PROPERTIES LABELS cluster
                       FAIL_REGULAR_EXPRESSION " 0 tests from|ASan is ignoring")
endforeach()
