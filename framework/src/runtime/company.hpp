#pragma once

#include <atomic>
#include <memory>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include "runtime/worker.hpp"
#include "troupe/runtime.hpp"

namespace troupe::detail {

// The inside of a Runtime: its workers and the players that have not ended.
class Company {
 public:
  explicit Company(const RuntimeOptions& options);
  ~Company();
  Company(const Company&) = delete;
  Company& operator=(const Company&) = delete;

  [[nodiscard]] std::shared_ptr<PlayerState> spawn(std::string name, std::unique_ptr<Task> body);

  void wait_until_idle();

  // Interrupts every player, and any spawned later, and waits until all have ended.
  void dismiss() noexcept;

 private:
  class WorkerThread;

  void live(std::unique_ptr<Task> body) noexcept;

  QuietLock lock_;
  Resource dismissal_;  // Players come and go in any order; only their dismissal conflicts.
  List<PlayerState> players_;
  WaitQueue dismisser_;
  bool dismissed_ = false;
  std::stop_source closing_;

  Activity activity_;
  std::atomic<std::size_t> spawned_{0};
  std::vector<Worker*> workers_;
  std::vector<std::unique_ptr<WorkerThread>> threads_;  // None in a simulation.
};

}  // namespace troupe::detail
