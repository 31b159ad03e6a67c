# Each sanitizer set-up must be seen to catch a bug planted inside a role.
add_executable(planted_bugs planted_bugs.cpp)
target_link_libraries(planted_bugs PRIVATE troupe::troupe)

function(expect_report bug report)
  add_test(NAME Sanitizer.catches_${bug} COMMAND planted_bugs ${bug})
  set_tests_properties(Sanitizer.catches_${bug} PROPERTIES PASS_REGULAR_EXPRESSION "${report}"
                                                           LABELS sanitizers)
endfunction()

if(TROUPE_SANITIZER STREQUAL "address")
  expect_report(use_after_free "AddressSanitizer: heap-use-after-free")
  expect_report(stack_overrun "AddressSanitizer: stack-buffer-overflow")
  expect_report(leak "LeakSanitizer: detected memory leaks")
  expect_report(overflow "runtime error: signed integer overflow")
elseif(TROUPE_SANITIZER STREQUAL "thread")
  expect_report(race "ThreadSanitizer: data race")
endif()
