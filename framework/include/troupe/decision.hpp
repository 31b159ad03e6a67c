#pragma once

#include <cstdint>

namespace troupe {

// What follows a handler; see Act::decide. If roles differ, the last of these in order wins.
enum class Decision : std::uint8_t {
  retry,    // The body runs again.
  finish,   // The run commits, if the handler meets its assertions.
  give_up,  // The run is undone, and `play` throws Aborted.
};

}  // namespace troupe
