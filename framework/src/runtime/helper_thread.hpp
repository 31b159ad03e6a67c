#pragma once

#include <pthread.h>

namespace troupe::detail {

// Names a thread that Troupe has started unasked, and schedules it as the main thread is. It would
// otherwise share the processor and real-time priority of whichever worker started it.
void set_up_helper_thread(pthread_t thread, const char* name) noexcept;

}  // namespace troupe::detail
