find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS controller/*.cpp plant/*.cpp)
add_library(cell STATIC ${sources} production.cpp wiring.cpp)
target_include_directories(cell PUBLIC .)
target_link_libraries(cell PUBLIC troupe::troupe PRIVATE troupe::testing)

add_executable(production-cell main.cpp summary.cpp)
target_link_libraries(production-cell PRIVATE cell CLI11::CLI11 nlohmann_json::nlohmann_json)
