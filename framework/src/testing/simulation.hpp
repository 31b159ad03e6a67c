#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "runtime/simulator.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

// Picks the index of the next player to run.
using Chooser = std::function<std::size_t(std::span<PlayerState* const> ready)>;

// One worker on a simulated clock, running one program to its end or until it hangs.
class Simulation final : public Simulator {
 public:
  // Returns what the program threw, or a Hang.
  [[nodiscard]] static std::exception_ptr run(const std::function<void()>& program, Chooser chooser,
                                              std::uint64_t max_steps);

  Simulation(Chooser chooser, std::uint64_t max_steps);
  ~Simulation() = default;
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  [[nodiscard]] TimePoint now() const noexcept override { return now_; }
  [[nodiscard]] std::size_t choose(std::span<PlayerState* const> ready) noexcept override;
  void idle(TimePoint next_timer) noexcept override;

 private:
  void give_up(const std::string& why) noexcept;

  Chooser chooser_;
  const std::uint64_t max_steps_;
  std::uint64_t steps_ = 0;
  TimePoint now_;
  std::string hang_;
  bool abandoned_ = false;
  Activity activity_;
  Worker worker_;
};

}  // namespace troupe::detail
