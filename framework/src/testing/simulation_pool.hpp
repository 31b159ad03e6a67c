#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "testing/simulation.hpp"

namespace troupe::detail {

// The caller's simulation, and others like it on threads of their own, which share out jobs.
class SimulationPool {
 public:
  // Returns false if the jobs with higher numbers need not be done.
  using Job = std::function<bool(Simulation& simulation, std::size_t number)>;

  // `threads` counts the caller's. The others start when there is first a job for them.
  SimulationPool(Simulation& own, const SimulationRules& rules, std::size_t threads) noexcept
      : own_{own}, rules_{rules}, threads_{threads} {}
  ~SimulationPool();
  SimulationPool(const SimulationPool&) = delete;
  SimulationPool& operator=(const SimulationPool&) = delete;

  // Does the jobs that are numbered below `count`, and rethrows what one of them has thrown.
  void share_out(std::size_t count, const Job& job);

  // Of all their executions.
  [[nodiscard]] Coverage coverage();

 private:
  void help() noexcept;
  void serve(Simulation& simulation);
  void take_jobs(Simulation& simulation) noexcept;

  Simulation& own_;
  const SimulationRules rules_;
  const std::size_t threads_;
  std::vector<std::thread> helpers_;

  // These three change only while no helper is at work.
  const Job* job_ = nullptr;
  std::size_t count_ = 0;
  std::atomic<std::size_t> next_{0};

  std::mutex mutex_;  // Guards the rest.
  std::condition_variable changed_;
  std::vector<const Simulation*> simulations_;  // The helpers'.
  std::size_t at_work_ = 0;
  std::exception_ptr error_;
  bool is_closing_ = false;
};

}  // namespace troupe::detail
