add_subdirectory(production_cell)

add_executable(transfer cluster/transfer.cpp)
target_link_libraries(transfer PRIVATE troupe::cluster)

file(GLOB tutorials CONFIGURE_DEPENDS tutorial/*.cpp)
foreach(source IN LISTS tutorials)
  get_filename_component(name ${source} NAME_WE)
  add_executable(tutorial_${name} ${source})
  target_link_libraries(tutorial_${name} PRIVATE troupe::store)
  list(APPEND TROUPE_TUTORIALS tutorial_${name})
endforeach()
set(TROUPE_TUTORIALS ${TROUPE_TUTORIALS} PARENT_SCOPE)
