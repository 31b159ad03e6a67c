#include "runtime/helper_thread.hpp"

#include <sched.h>
#include <unistd.h>

namespace troupe::detail {

// The thread can do its work whichever of these fails.
void set_up_helper_thread(pthread_t thread, const char* name) noexcept {
  pthread_setname_np(thread, name);
  if (sched_param priority{}; sched_getparam(getpid(), &priority) == 0)
    pthread_setschedparam(thread, sched_getscheduler(getpid()), &priority);
  if (cpu_set_t processors; sched_getaffinity(getpid(), sizeof processors, &processors) == 0)
    pthread_setaffinity_np(thread, sizeof processors, &processors);
}

}  // namespace troupe::detail
