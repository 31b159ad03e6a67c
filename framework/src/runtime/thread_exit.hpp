#pragma once

#include <pthread.h>

namespace troupe::detail {

// Calls `Cleanup(value)` when the calling thread exits. Unlike a thread_local's destructor this
// runs after all of those, and not at all on the main thread, so that users' own thread_local and
// static objects can still use Troupe while they are destroyed.
template <void (*Cleanup)(void*)>
void at_thread_exit(void* value) noexcept {
  static const pthread_key_t key = [] {
    pthread_key_t created{};
    pthread_key_create(&created, Cleanup);
    return created;
  }();
  pthread_setspecific(key, value);
}

}  // namespace troupe::detail
