#pragma once

#include <functional>
#include <memory>
#include <string>
#include <troupe/troupe.hpp>
#include <vector>

#include "bottling_line/packml.hpp"
#include "bottling_line/signals.hpp"

namespace bottling {

// The machine's state, and what each state means for its runs. It starts stopped. Thread-safe.
class Machine {
 public:
  explicit Machine(Signals& signals);

  // Returns false, and changes nothing, if the state does not allow it.
  [[nodiscard]] bool obey(Command command);
  // Moves on if it is still in that state.
  void finish_work_of(State state);
  // Guards and waits may read it.
  [[nodiscard]] State state() const { return state_.get(); }
  // The states that it has entered, and its alarms, since the last call.
  [[nodiscard]] std::vector<std::string> take_news();

  // An interaction that the machine's commands stop and hold.
  [[nodiscard]] troupe::Definition define(const std::string& name) const;
  // Adds a player that repeats `turn` whenever the machine is not stopped. Call it before `start`.
  void add_player(std::string name, std::function<void()> turn);
  void start(troupe::Runtime& runtime);

 private:
  struct Worker {
    std::string name;
    std::function<void()> turn;
    std::unique_ptr<troupe::Input<bool>> is_parked;
  };

  void enter(State state);
  void abort_for(const std::string& cause);
  [[noreturn]] void work(const Worker& player);
  [[noreturn]] void supervise();
  [[nodiscard]] bool is_door_open() const;
  [[nodiscard]] bool may_release_abort() const;
  [[nodiscard]] bool has_done_its_work() const;

  Signals& signals_;
  // Nothing may move after an abort, so what it interrupts is undone only on clearing.
  const troupe::StopSwitch abort_{"abort", {.defer_compensations = true}};
  const troupe::StopSwitch stop_{"stop"};
  const troupe::HoldSwitch hold_{"hold"};
  troupe::Input<State> state_{"state", State::stopped};
  std::vector<Worker> players_;

  troupe::Mutex mutex_;  // For a change of state, and the news.
  std::vector<std::string> news_;
};

}  // namespace bottling
