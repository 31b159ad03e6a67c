find_package(CLI11 REQUIRED)
find_package(yaml-cpp REQUIRED)

troupe_embed_page(../pages/report/report.html report_page.inc)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main.cpp$")
# On its own, or clang-tidy takes yaml-cpp's Node for a misplaced declaration of the cluster's.
set_source_files_properties(yaml_tree.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_library(troupe_cli STATIC ${sources})
target_include_directories(troupe_cli PUBLIC . .. PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(troupe_cli PRIVATE -Wno-overlength-strings)
target_link_libraries(troupe_cli PUBLIC troupe::testing PRIVATE troupe::cluster yaml-cpp nlohmann_json::nlohmann_json)

add_executable(troupe_command main.cpp)
set_target_properties(troupe_command PROPERTIES OUTPUT_NAME troupe)
target_compile_definitions(troupe_command PRIVATE TROUPE_VERSION="${PROJECT_VERSION}")
target_link_libraries(troupe_command PRIVATE troupe_cli CLI11::CLI11)
