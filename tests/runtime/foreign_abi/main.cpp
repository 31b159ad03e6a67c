// Linked so that Troupe finds something other than the C++ runtime's record of exceptions, as it
// would with a runtime that lays that out differently.

#include <array>
#include <cstdio>
#include <troupe/troupe.hpp>

// NOLINTNEXTLINE(readability-identifier-naming): the linker's name.
extern "C" void* __wrap___cxa_get_globals() {
  thread_local std::array<void*, 4> stand_in{};
  return static_cast<void*>(stand_in.data());
}

int main() {
  for (const std::size_t threads : {2U, 0U}) {
    try {
      const troupe::Runtime runtime{{.threads = threads}};
      std::puts("it started");
    } catch (const troupe::Error& error) {
      std::puts(error.what());
    }
  }
}
