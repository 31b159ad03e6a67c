#pragma once

#include <optional>
#include <troupe/troupe.hpp>

#include "controller/faults.hpp"
#include "controller/signals.hpp"

namespace cell {

// What every device needs beyond its signals: the plant's time, and a halt that ends every motion.
// Thread-safe. Whatever waits here is a checkpoint.
class Machine {
 public:
  Machine(Signals& its_signals, Lag its_lag) : signals{its_signals}, lag{its_lag} {}

  // These throw Halted once the cell is halted, and troupe::SignalError if the link is lost.

  // The motor runs until the result is destroyed.
  troupe::Drive run(Part motor, int direction);
  template <class Test>
  void await(const Test& test) {
    const Work work{*this};
    troupe::wait_until([&] {
      require_running();
      return test();
    });
  }
  // Waits until a command that no sensor confirms has had time to work.
  void allow_time(double steps);
  void require_running() const;

  // Like `allow_time`, but it sits out a lost link.
  void pause(double steps);

  // For a compensation: it works in a halted cell, and waits for a lost link.
  void restore_magnet(Part magnet, Magnetism magnetism);

  // Stops every motor for good, and leaves the magnets as they are. The first alarm stands.
  void halt(std::optional<Alarm> alarm = std::nullopt);
  [[nodiscard]] bool halted() const { return stop.tripped(); }
  [[nodiscard]] std::optional<Alarm> alarm() const;

  // For the loop that scans.
  // Returns false if in that time no player waits for the plant, and nobody halts the cell.
  [[nodiscard]] bool await_work(troupe::Duration patience);
  // No scan will follow.
  void close();

  Signals& signals;
  const Lag lag;
  // Every handover is bound to these two. Only `halt` trips the first.
  const troupe::StopSwitch stop{"cell stop"};
  const troupe::HoldSwitch hold{"cell hold"};

 private:
  // Counts a player that waits for the plant.
  class Work {
   public:
    explicit Work(Machine& machine);
    ~Work();
    Work(const Work&) = delete;
    Work& operator=(const Work&) = delete;

   private:
    Machine& machine_;
  };

  troupe::Input<bool> closed_{"closed"};

  mutable troupe::Mutex mutex_;
  troupe::Condition changed_;
  int waiting_players_ = 0;
  std::optional<Alarm> alarm_;
};

}  // namespace cell
