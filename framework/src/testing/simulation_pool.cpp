#include "testing/simulation_pool.hpp"

#include <algorithm>
#include <utility>

namespace troupe::detail {

SimulationPool::~SimulationPool() {
  {
    const std::lock_guard guard{mutex_};
    is_closing_ = true;
  }
  changed_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void SimulationPool::share_out(std::size_t count, const Job& job) {
  while (helpers_.size() + 1 < std::min(threads_, count)) helpers_.emplace_back([this] { help(); });
  std::unique_lock guard{mutex_};
  job_ = &job;
  count_ = count;
  next_ = 0;
  guard.unlock();
  changed_.notify_all();
  take_jobs(own_);
  guard.lock();
  changed_.wait(guard, [this] { return at_work_ == 0; });
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

// Numbers are taken in order, so all below that of a job which ends the rest have been taken.
void SimulationPool::take_jobs(Simulation& simulation) noexcept {
  try {
    for (std::size_t number = next_++; number < count_; number = next_++) {
      if (!(*job_)(simulation, number)) break;
    }
  } catch (...) {
    const std::lock_guard guard{mutex_};
    if (!error_) error_ = std::current_exception();
  }
  next_ = count_;
}

void SimulationPool::help() noexcept {
  try {
    Simulation::open(rules_, [this](Simulation& simulation) { serve(simulation); });
  } catch (...) {
    const std::lock_guard guard{mutex_};
    if (!error_) error_ = std::current_exception();
  }
}

void SimulationPool::serve(Simulation& simulation) {
  std::unique_lock guard{mutex_};
  simulations_.push_back(&simulation);
  for (;;) {
    changed_.wait(guard, [this] { return is_closing_ || next_ < count_; });
    if (is_closing_) return;
    ++at_work_;
    guard.unlock();
    take_jobs(simulation);
    guard.lock();
    if (--at_work_ == 0) changed_.notify_all();
  }
}

Coverage SimulationPool::coverage() {
  Coverage all = own_.coverage();
  const std::lock_guard guard{mutex_};
  for (const Simulation* simulation : simulations_) all.add(simulation->coverage());
  return all;
}

}  // namespace troupe::detail
