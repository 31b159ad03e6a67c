# A toolchain file for 64-bit ARM under Linux, with Debian's cross compiler. Set TROUPE_TARGET_ROOT to
# a folder that has the target's libraries under usr/. Tests run under qemu-user.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES TROUPE_TARGET_ROOT)
if(NOT IS_DIRECTORY "${TROUPE_TARGET_ROOT}/usr")
  message(FATAL_ERROR "Set TROUPE_TARGET_ROOT to a folder that has the target's libraries under usr/")
endif()
set(target_libraries ${TROUPE_TARGET_ROOT}/usr/lib/aarch64-linux-gnu)
if(NOT CMAKE_CROSSCOMPILING_EMULATOR)
  set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH=${target_libraries})
endif()
set(CMAKE_EXE_LINKER_FLAGS_INIT -Wl,-rpath-link,${target_libraries})

set(CMAKE_FIND_ROOT_PATH ${TROUPE_TARGET_ROOT})
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${TROUPE_TARGET_ROOT})
set(ENV{PKG_CONFIG_LIBDIR} ${target_libraries}/pkgconfig)
