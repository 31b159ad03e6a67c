#pragma once

#include <cxxabi.h>

namespace troupe::detail {

// The C++ runtime's record of exceptions being handled and in flight, as the Itanium ABI lays it
// out. There is one for each thread, so it must be swapped whenever a worker changes fiber.
struct ExceptionState {
  void* caught = nullptr;
  unsigned int uncaught = 0;
#ifdef __ARM_EABI_UNWINDER__
  void* propagating = nullptr;
#endif

  [[nodiscard]] static ExceptionState& of_this_thread() noexcept {
    return *reinterpret_cast<ExceptionState*>(abi::__cxa_get_globals());
  }
};

}  // namespace troupe::detail
