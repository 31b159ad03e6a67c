#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "runtime/simulator.hpp"
#include "runtime/worker.hpp"
#include "testing/chooser.hpp"
#include "testing/replay_token.hpp"

namespace troupe::detail {

struct SimulationRules {
  std::uint64_t max_steps = 0;
  bool explores = false;
  bool check_protocol = true;
  std::span<const std::exception_ptr> exceptions = {};  // What injections refer to.
  bool inject_outside_roles = false;
  bool lose_nodes_and_links = false;
};

// What happened in one execution.
struct Execution {
  std::exception_ptr error;  // Null if it passed.
  bool hung = false;
  bool abandoned = false;  // Its players could not be unwound, and have been leaked.
  bool cut_short = false;  // It reached the limit on steps.
  bool had_choice = false;
  std::size_t preemptions = 0;
  std::uint64_t fingerprint = 0;
  ReplayToken token;                          // Only when exploring.
  std::vector<std::uint32_t> checkpoints;     // By player: how many could have been injected at.
  std::vector<std::uint32_t> cluster_writes;  // Likewise.
};

// One worker on a simulated clock, which executes a program as often as it is asked to.
class Simulation final : public Simulator {
 public:
  // Calls `use` on the simulation's own thread, and rethrows what it throws.
  static void open(const SimulationRules& rules, const std::function<void(Simulation&)>& use);

  explicit Simulation(const SimulationRules& rules);
  ~Simulation() = default;
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  [[nodiscard]] Execution execute(const std::function<void()>& program, Chooser& chooser,
                                  std::span<const Injection> injections = {});

  [[nodiscard]] TimePoint now() const noexcept override { return state_.now; }
  [[nodiscard]] std::size_t choose(std::span<PlayerState* const> ready) noexcept override;
  void idle(TimePoint next_timer) noexcept override;
  void at_checkpoint(PlayerState& player) override;
  [[nodiscard]] std::optional<Mishap> at_cluster_write(const PlayerState& player) override;
  [[nodiscard]] bool take_error(const std::string& message) noexcept override;

 private:
  class Inspector;

  // Begins afresh with each execution.
  struct State {
    Chooser* chooser = nullptr;
    std::span<const Injection> injections = {};
    Execution execution = {};
    TimePoint now = {};
    bool clock_moved = false;
    std::uint64_t steps = 0;
    std::vector<std::uint32_t> steps_by_player = {};
    PlayerId last = 0;
    std::uint32_t turn_length = 0;  // How long the last player has kept others waiting.
    std::string unjoined = {};
  };

  [[nodiscard]] Choice frame_choice(std::span<PlayerState* const> ready) noexcept;
  void give_up(const std::string& why) noexcept;
  void absorb(std::uint64_t value) noexcept;

  const SimulationRules rules_;
  State state_;
  std::vector<PlayerId> ready_;
  bool ever_abandoned_ = false;
  Activity activity_;
  Worker worker_;
};

}  // namespace troupe::detail
