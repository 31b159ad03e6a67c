#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <troupe/troupe.hpp>

#include "controller/handovers.hpp"

namespace cell {

// Which devices a process controls. The return line is the deposit belt and the crane.
enum class Side : std::uint8_t { both, forge, return_line };

// One player for each device. They run from construction until the machine is halted.
class Controller {
 public:
  Controller(Machine& machine, Ledger& ledger, std::size_t presses, std::size_t threads,
             Side side = Side::both, troupe::cluster::Node* node = nullptr);
  ~Controller() { machine_.close(); }
  Controller(const Controller&) = delete;
  Controller& operator=(const Controller&) = delete;

  // Waits until every player has done all that it can without the plant.
  void settle() { runtime_.wait_until_idle(); }
  // Runs `work` as one more player, and waits for it.
  void run_alongside(const std::function<void()>& work) { runtime_.spawn("scan", work).join(); }
  // For a halted machine. Returns whether a run has yet to be undone, which may take steps.
  [[nodiscard]] bool wind_down() const { return handovers_.request_stop(); }

  [[nodiscard]] std::int64_t forged() const { return forged_; }
  [[nodiscard]] std::int64_t retries() const { return devices_.retries; }

 private:
  struct Job {
    const troupe::Interaction* interaction = nullptr;
    const Role* role = nullptr;
    Station* arm = nullptr;
    troupe::Key key = {};
  };

  void start();
  void start_return_line();
  [[nodiscard]] std::string survey();
  [[nodiscard]] std::string discrepancy();
  void spawn(const std::string& name, std::function<void()> body);
  // Repeats `turn` until the machine is halted.
  void keep(const std::string& name, const std::function<void()>& turn);
  void play(const troupe::Interaction& interaction, const Role& role, Station& station,
            const troupe::Key& key = {}) const;

  void feed_turn();
  void table_turn();
  [[nodiscard]] Job robot_job();
  void robot_turn();
  void press_turn(std::size_t press);
  void deposit_turn();
  void crane_turn();

  Machine& machine_;
  Ledger& ledger_;
  Devices devices_;
  const Side side_;
  const Handovers handovers_;
  const troupe::Role<Job> chooser_{"robot"};
  const troupe::Interaction choice_;

  std::atomic<std::int64_t> forged_ = 0;

  troupe::Runtime runtime_;  // Last, so that the players end before what they use.
};

}  // namespace cell
