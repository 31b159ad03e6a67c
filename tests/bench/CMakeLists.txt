find_package(benchmark REQUIRED)
find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS context fiber)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(troupe-bench ${sources})
target_link_libraries(troupe-bench PRIVATE troupe_cli benchmark::benchmark Boost::fiber
                                           Boost::context CLI11::CLI11 nlohmann_json::nlohmann_json)
target_compile_definitions(troupe-bench PRIVATE CHECKOUT="${PROJECT_SOURCE_DIR}")
