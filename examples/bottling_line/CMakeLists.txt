find_package(CLI11 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main.cpp$")
add_library(bottling STATIC ${sources})
target_include_directories(bottling PUBLIC ..)
target_link_libraries(bottling PUBLIC troupe::store troupe::testing)

add_executable(bottling-line main.cpp)
target_link_libraries(bottling-line PRIVATE bottling troupe::console CLI11::CLI11)

# So that the first command of the README does not wait for them.
if(NOT TROUPE_BUILD_TESTS)
  set_target_properties(bottling bottling-line PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
