#pragma once

#include <thread>

#include "runtime/worker.hpp"
#include "troupe/runtime.hpp"

namespace troupe::detail {

// A worker on a thread of its own.
class WorkerThread {
 public:
  WorkerThread(std::size_t stack_size, Activity& activity);
  ~WorkerThread() { worker_.finish(); }
  WorkerThread(const WorkerThread&) = delete;
  WorkerThread& operator=(const WorkerThread&) = delete;

  // Gives it the name, processor and priority of the worker with this `index`. Throws Error.
  void configure(const RuntimeOptions& options, std::size_t index);

  [[nodiscard]] Worker& worker() noexcept { return worker_; }

 private:
  Worker worker_;
  std::jthread thread_;
};

}  // namespace troupe::detail
