# Boost 1.74, Debian 12's default, has timed waits that race.
find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS context fiber)
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)

# Makes a library of every source file in the given folders of src/.
function(troupe_library target alias)
  list(TRANSFORM ARGN REPLACE "(.+)" "src/\\1/*.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_library(${target} ${sources})
  add_library(troupe::${alias} ALIAS ${target})
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PUBLIC include PRIVATE src .)
endfunction()

troupe_library(troupe troupe runtime sync synchronizer transaction database interaction trace)
target_sources(troupe PRIVATE text/files.cpp text/wording.cpp)
target_link_libraries(troupe PUBLIC Threads::Threads PRIVATE Boost::fiber Boost::context
                                                             spdlog::spdlog)

find_package(SQLite3 REQUIRED)
troupe_library(troupe_store store store)
target_link_libraries(troupe_store PUBLIC troupe PRIVATE SQLite::SQLite3 Boost::headers)

find_package(nlohmann_json REQUIRED)
troupe_library(troupe_testing testing testing)
target_link_libraries(troupe_testing PUBLIC troupe PRIVATE Boost::fiber nlohmann_json::nlohmann_json)

find_package(OpenSSL REQUIRED)
troupe_library(troupe_cluster cluster cluster)
target_link_libraries(troupe_cluster PUBLIC troupe_store PRIVATE Boost::fiber OpenSSL::SSL
                                                                nlohmann_json::nlohmann_json)

add_subdirectory(cli)
