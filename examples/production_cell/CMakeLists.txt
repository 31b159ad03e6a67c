find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(modbus REQUIRED IMPORTED_TARGET GLOBAL libmodbus)

file(GLOB sources CONFIGURE_DEPENDS controller/*.cpp drivers/*.cpp plant/*.cpp)
add_library(cell STATIC ${sources} address.cpp campaign.cpp production.cpp shift.cpp split.cpp wiring.cpp)
target_include_directories(cell PUBLIC .)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 14)
  target_compile_options(cell PRIVATE -Wno-maybe-uninitialized) # It misreads a std::optional at -O3.
endif()
target_link_libraries(cell PUBLIC troupe::cluster troupe::modbus PkgConfig::modbus PRIVATE troupe::testing troupe_cli)

troupe_embed_page(live/page/page.html live_page.inc)
file(GLOB sources CONFIGURE_DEPENDS command/*.cpp live/*.cpp)
add_executable(production-cell ${sources})
target_include_directories(production-cell PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(production-cell PRIVATE -Wno-overlength-strings)
target_link_libraries(production-cell PRIVATE cell troupe_cli troupe::console CLI11::CLI11
                                              nlohmann_json::nlohmann_json)
