# The steps of docs/guide.md. They take longer to optimise than to run.
add_compile_options(-O0)

# Each step links only what it uses, so that `run` builds no more than that.
function(guide_step step name)
  add_executable(guide_${step} 0${step}_${name}.cpp)
  target_link_libraries(guide_${step} PRIVATE ${ARGN})
  if(step EQUAL 1)
    target_precompile_headers(guide_1 PRIVATE <iostream> <troupe/troupe.hpp>)
  else()
    target_precompile_headers(guide_${step} REUSE_FROM guide_1)
  endif()
  # So that the first command of the README does not wait for them.
  if(NOT TROUPE_BUILD_TESTS)
    set_target_properties(guide_${step} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
endfunction()

guide_step(1 two_roles troupe::troupe)
guide_step(2 sensor troupe::testing)
guide_step(3 fault troupe::testing)
guide_step(4 two_faults troupe::testing)
guide_step(5 compensation troupe::testing)
guide_step(6 stop troupe::testing)
guide_step(7 race troupe::testing)
guide_step(8 crash troupe::testing troupe::store)
guide_step(9 console troupe::console)
