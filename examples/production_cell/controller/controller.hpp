#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <troupe/troupe.hpp>
#include <vector>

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
  // After a halt each player ends once its run has been undone, which may take steps.
  [[nodiscard]] bool has_players() const { return players_ > 0; }

  [[nodiscard]] std::int64_t forged() const { return forged_; }
  [[nodiscard]] std::int64_t retries() const { return devices_.retries; }

 private:
  void start();
  void start_return_line();
  [[nodiscard]] std::string survey();
  [[nodiscard]] std::string discrepancy();
  void spawn(const std::string& name, std::function<void()> body);
  // Repeats `turn` until the machine is halted.
  void keep(const std::string& name, const std::function<void()>& turn);

  void feed_turn();
  void table_turn();
  [[nodiscard]] std::vector<troupe::Offer> robot_offers();
  void robot_turn();
  void press_turn(std::size_t press);
  void deposit_turn();
  void crane_turn();

  Machine& machine_;
  Ledger& ledger_;
  Devices devices_;
  const Side side_;
  const Handovers handovers_;

  std::atomic<std::int64_t> forged_ = 0;
  std::atomic<int> players_ = 0;

  troupe::Runtime runtime_;  // Last, so that the players end before what they use.
};

}  // namespace cell
