add_subdirectory(production_cell)
add_subdirectory(bottling_line)
add_subdirectory(guide)

add_executable(transfer cluster/transfer.cpp)
target_link_libraries(transfer PRIVATE troupe::cluster)

# Each of these is one file that checks itself, and the tests run it.
find_package(spdlog REQUIRED)
file(GLOB programs CONFIGURE_DEPENDS tutorial/*.cpp embedding/*.cpp applications/*.cpp)
foreach(source IN LISTS programs)
  get_filename_component(name ${source} NAME_WE)
  add_executable(example_${name} ${source})
  target_link_libraries(example_${name} PRIVATE troupe::store troupe::testing spdlog::spdlog)
  # So that the first command of the README does not wait for them.
  if(NOT TROUPE_BUILD_TESTS)
    set_target_properties(example_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
  list(APPEND TROUPE_EXAMPLES example_${name})
endforeach()
target_link_libraries(example_04_axis PRIVATE troupe::modbus)
set(TROUPE_EXAMPLES ${TROUPE_EXAMPLES} PARENT_SCOPE)
