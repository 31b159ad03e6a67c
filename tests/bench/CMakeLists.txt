find_package(benchmark REQUIRED)
find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS context fiber)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(SQLite3 REQUIRED)
find_library(rocksdb rocksdb REQUIRED)
find_library(berkeley_db db REQUIRED)

# Only GCC has transactional memory, and clang-tidy cannot read it, so this part is a C file.
enable_language(C)
add_library(itm_transfer STATIC itm_transfer.c)
set_target_properties(itm_transfer PROPERTIES COMPILE_OPTIONS -fgnu-tm EXPORT_COMPILE_COMMANDS OFF)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(troupe-bench ${sources} ../cluster/rig/etcd_servers.cpp ../support/bugs.cpp ../support/process.cpp)
target_include_directories(troupe-bench PRIVATE ..)
target_link_libraries(
  troupe-bench
  PRIVATE troupe_cli troupe::cluster troupe::console cell benchmark::benchmark Boost::fiber Boost::context
          CLI11::CLI11 nlohmann_json::nlohmann_json SQLite::SQLite3 ${rocksdb} ${berkeley_db}
          itm_transfer itm)
target_compile_definitions(troupe-bench PRIVATE CHECKOUT="${PROJECT_SOURCE_DIR}")
