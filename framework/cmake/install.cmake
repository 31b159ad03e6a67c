# Install rules, the files for find_package and pkg-config, and the .deb.
include(CMakePackageConfigHelpers)

find_package(Boost 1.81 CONFIG REQUIRED)
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/troupe)
set(pc_folder ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})

# `requires` and `libraries` are what it needs, in pkg-config's terms.
function(troupe_install target component requires libraries)
  if(NOT TARGET ${target})
    return()
  endif()
  if(BUILD_SHARED_LIBS)
    set_target_properties(${target} PROPERTIES INSTALL_RPATH $ORIGIN)
  endif()
  install(TARGETS ${target} EXPORT ${target} INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT ${target} NAMESPACE troupe:: FILE ${component}-targets.cmake DESTINATION ${config_folder})
  string(REPLACE _ - package ${target})
  configure_file(framework/cmake/troupe.pc.in ${package}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${package}.pc DESTINATION ${pc_folder})
endfunction()

troupe_install(troupe troupe spdlog "-lboost_fiber -lboost_context -pthread")
troupe_install(troupe_store store "troupe sqlite3" "")
troupe_install(troupe_testing testing troupe "")
troupe_install(troupe_console console troupe "")
troupe_install(troupe_cluster cluster "troupe-store openssl" "")
troupe_install(troupe_modbus modbus "troupe libmodbus" "")
install(DIRECTORY framework/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

configure_file(framework/cmake/troupe-config.cmake.in troupe-config.cmake @ONLY)
# A program written against one release works with every later one.
write_basic_package_version_file(troupe-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/troupe-config.cmake ${PROJECT_BINARY_DIR}/troupe-config-version.cmake
        DESTINATION ${config_folder})

foreach(program troupe_command production-cell)
  if(TARGET ${program})
    install(TARGETS ${program})
    if(BUILD_SHARED_LIBS)
      set_target_properties(${program} PROPERTIES INSTALL_RPATH $ORIGIN/${bin_to_lib})
    endif()
  endif()
endforeach()
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN reference EXCLUDE)
install(DIRECTORY examples/applications examples/embedding examples/guide examples/scenarios examples/synchronizers
                  examples/tutorial DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples
        PATTERN run EXCLUDE PATTERN CMakeLists.txt EXCLUDE)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
  set(CPACK_PACKAGE_CONTACT "The Troupe project")
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "The libraries, their headers, the troupe command and the production cell.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_PROJECT_CONFIG_FILE ${PROJECT_SOURCE_DIR}/framework/cmake/package_dependencies.cmake)
  get_property(CPACK_TROUPE_BUILT_WITH GLOBAL PROPERTY troupe_built_with)
  include(CPack)
endif()
