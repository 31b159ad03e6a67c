#include "runtime/worker_thread.hpp"

#include <pthread.h>

#include <system_error>

#include "troupe/errors.hpp"

namespace troupe::detail {

WorkerThread::WorkerThread(std::size_t stack_size, Activity& activity)
    : worker_{stack_size, activity, nullptr}, thread_{[this] {
        worker_.attach();
        worker_.run();
      }} {}

void WorkerThread::configure(const RuntimeOptions& options, std::size_t index) {
  const pthread_t thread = thread_.native_handle();
  pthread_setname_np(
      thread,
      (options.name + "-" + std::to_string(index)).c_str());  // It needs /proc, and is only a help.
  if (!options.processors.empty()) {
    const std::size_t processor = options.processors[index % options.processors.size()];
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(processor, &set);
    if (pthread_setaffinity_np(thread, sizeof set, &set) != 0)
      throw Error{"Runtime: there is no processor " + std::to_string(processor) +
                  " that this process may use"};
  }
  const sched_param parameters{options.priority};
  if (const int error =
          options.priority > 0 ? pthread_setschedparam(thread, SCHED_FIFO, &parameters) : 0) {
    throw Error{"Runtime: cannot give a worker the priority " + std::to_string(options.priority) +
                " (" + std::generic_category().message(error) +
                "); raise the limit with `ulimit -r`, or grant CAP_SYS_NICE"};
  }
}

}  // namespace troupe::detail
