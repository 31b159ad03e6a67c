#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "runtime/simulator.hpp"
#include "runtime/worker.hpp"
#include "testing/chooser.hpp"
#include "testing/coverage.hpp"
#include "testing/execution.hpp"
#include "testing/fault_injector.hpp"
#include "testing/step_log.hpp"
#include "testing/switch_operator.hpp"

namespace troupe::detail {

struct SimulationRules {
  std::uint64_t max_steps = 0;
  bool check_protocol = true;
  const testing::ExploreOptions* exploration = nullptr;  // If it is part of one.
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

  // Of all its executions, if it explores.
  [[nodiscard]] const Coverage& coverage() const noexcept { return coverage_; }

  [[nodiscard]] TimePoint now() const noexcept override { return state_.now; }
  void end_step() noexcept override;
  [[nodiscard]] std::size_t choose(std::span<PlayerState* const> ready) noexcept override;
  void idle(TimePoint next_timer) noexcept override;
  void at_checkpoint(PlayerState& player) override;
  void meet_switch(const std::shared_ptr<SimulatedSwitch>& met) override;
  [[nodiscard]] std::optional<Mishap> at_cluster_write(const PlayerState& player) override;
  [[nodiscard]] bool take_error(const std::string& message) noexcept override;

 private:
  class Inspector;

  // Begins afresh with each execution.
  struct State {
    Chooser* chooser = nullptr;
    bool is_logged = false;
    Execution execution = {};
    TimePoint now = {};
    bool clock_moved = false;
    std::uint64_t steps = 0;
    std::vector<std::uint32_t> steps_by_player = {};
    PlayerId last = 0;
    std::uint32_t turn_length = 0;  // How long the last player has kept others waiting.
    std::string unjoined = {};

    std::uint64_t operator_id = 0;
    // The player of the step that the switches' operator has yet to hear of.
    std::shared_ptr<const PlayerState> stepper = nullptr;
  };

  void start_players(const std::function<void()>& program);
  void judge(Inspector* inspector);
  [[nodiscard]] Choice frame_choice(std::span<PlayerState* const> ready) noexcept;
  void begin_step(const Choice& choice, std::size_t index) noexcept;
  // Returns whether the operator is to set a switch.
  bool tell_operator_of_step() noexcept;
  void move_clock(TimePoint time) noexcept;
  void give_up(const std::string& why) noexcept;
  void absorb(std::uint64_t value) noexcept;

  const SimulationRules rules_;
  State state_;
  std::optional<FaultInjector> injector_;   // If it explores.
  std::optional<SwitchOperator> operator_;  // If it trips or holds.
  StepLog log_;
  Coverage coverage_;
  std::vector<PlayerId> ready_;
  bool ever_abandoned_ = false;
  Activity activity_;
  Worker worker_;
};

}  // namespace troupe::detail
