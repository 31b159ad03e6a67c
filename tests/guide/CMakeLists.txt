# Each step's code and output are those that docs/guide.md shows.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
foreach(step RANGE 1 9)
  add_test(NAME guide_${step} COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/check.py ${step}
                                      $<TARGET_FILE:guide_${step}>)
  set_tests_properties(guide_${step} PROPERTIES LABELS guide)
endforeach()
