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
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                             PRIVATE src .)
  # The binary interface is not kept from one version to the next.
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${alias} SOVERSION ${PROJECT_VERSION})
  # As one unit it builds sooner, and the path of a run is inlined.
  if(NOT DEFINED CMAKE_UNITY_BUILD)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
  if(BUILD_SHARED_LIBS)
    target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  endif()
  if(NOT TROUPE_INSTALL)
    set_target_properties(${target} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
endfunction()

troupe_library(troupe troupe runtime sync io synchronizer transaction database interaction
               interaction/machine snapshot trace)
# Without it, a large local variable steps over the guard area and into another fiber's stack.
target_compile_options(troupe PUBLIC $<$<COMPILE_LANGUAGE:C,CXX>:-fstack-clash-protection>)
# By default GCC stops inlining in a unit of this size, and then even taking a spin lock is a call.
# With functions aligned, the speed of a run depends less on where the linker happens to put them.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(
    troupe PRIVATE "$<$<CONFIG:Release>:--param=inline-unit-growth=120;-falign-functions=64>")
endif()
target_sources(troupe PRIVATE text/files.cpp text/report_page.cpp text/standard_streams.cpp text/wording.cpp)
target_link_libraries(troupe PUBLIC Threads::Threads Boost::headers
                      PRIVATE Boost::fiber Boost::context spdlog::spdlog)

# The others exist only if what they depend on does, unless the command needs them all.
set(need QUIET)
if(TROUPE_BUILD_COMMAND)
  set(need REQUIRED)
endif()
find_package(SQLite3 3.35 ${need})
find_package(nlohmann_json ${need})
find_package(OpenSSL ${need})
find_package(PkgConfig ${need})
if(PkgConfig_FOUND)
  pkg_check_modules(troupe_libmodbus ${need} IMPORTED_TARGET libmodbus)
endif()

if(SQLite3_FOUND)
  troupe_library(troupe_store store store)
  target_link_libraries(troupe_store PUBLIC troupe PRIVATE SQLite::SQLite3)
else()
  message(STATUS "There is no troupe::store, since SQLite 3.35 or later was not found")
endif()

if(nlohmann_json_FOUND)
  troupe_library(troupe_testing testing testing)
  target_link_libraries(troupe_testing PUBLIC troupe
                        PRIVATE Boost::fiber $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

  troupe_library(troupe_console console console)
  troupe_embed_page(pages/console/console.html console_page.inc)
  troupe_embed_page(pages/report/report.html report_page.inc)
  target_include_directories(troupe_console PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
  target_compile_options(troupe_console PRIVATE -Wno-overlength-strings)
  target_link_libraries(troupe_console PUBLIC troupe PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
else()
  message(STATUS "There is no troupe::testing or troupe::console, since nlohmann-json was not found")
endif()

if(SQLite3_FOUND AND nlohmann_json_FOUND AND OpenSSL_FOUND)
  troupe_library(troupe_cluster cluster cluster)
  set_source_files_properties(src/cluster/decision.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  target_link_libraries(troupe_cluster PUBLIC troupe_store
                        PRIVATE Boost::fiber OpenSSL::SSL $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
else()
  message(STATUS "There is no troupe::cluster, which needs SQLite, nlohmann-json and OpenSSL")
endif()

if(TARGET PkgConfig::troupe_libmodbus)
  troupe_library(troupe_modbus modbus modbus)
  target_link_libraries(troupe_modbus PUBLIC troupe PRIVATE PkgConfig::troupe_libmodbus)
else()
  message(STATUS "There is no troupe::modbus, since pkg-config or libmodbus was not found")
endif()

# A file of each library that a user's program will need too, for the .deb.
set(built_with ${boost_fiber_CONFIG} ${spdlog_CONFIG})
if(TARGET troupe_store)
  list(APPEND built_with ${SQLite3_INCLUDE_DIR}/sqlite3.h)
endif()
if(TARGET troupe_cluster)
  list(APPEND built_with ${OPENSSL_INCLUDE_DIR}/openssl/ssl.h)
endif()
if(TARGET troupe_modbus)
  list(APPEND built_with ${troupe_libmodbus_INCLUDEDIR}/modbus/modbus.h)
endif()
set_property(GLOBAL PROPERTY troupe_built_with ${built_with})

if(TROUPE_BUILD_COMMAND)
  add_subdirectory(cli)
endif()
