#pragma once

#include <memory>
#include <optional>

#include "controller/controller.hpp"
#include "drivers/cell_driver.hpp"

namespace cell {

// One life of a controller, with the scan that connects it to a plant. Its owner calls `scan`, and
// between calls is free to stop the cell. Its functions throw PlantError.
class Shift {
 public:
  Shift(Plant& plant, Ledger& ledger, std::size_t presses, std::size_t threads,
        Side side = Side::both, troupe::cluster::Node* node = nullptr);

  // Calls `loop` where the three functions below belong. For a plant that does not wait that is the
  // players' worker, so that no other thread need be scheduled between a reading and its answer.
  void run(const std::function<void()>& loop) {
    driver_->plant_waits() ? loop() : controller.run_alongside(loop);
  }

  // Waits until the next scan is due. A plant in lockstep waits while nobody has anything for it to
  // do, as when the store is being written.
  void await_players();
  // The same in a halted cell. Returns false if no scan is needed yet.
  [[nodiscard]] bool await_compensations();
  void toggle_hold();
  void scan();

  // Whether the plant has taken a step since the last call, or the link is down.
  [[nodiscard]] bool has_news();
  [[nodiscard]] const CellDriver& driver() const { return *driver_; }

 private:
  // The first scan, before any player can start.
  [[nodiscard]] Lag connect();
  void await_tick();
  void notice_standstill();
  void notice_lost_link();

  Plant& plant_;
  Ledger& ledger_;
  Signals signals_;
  const std::unique_ptr<CellDriver> driver_;
  troupe::Scan scan_;
  troupe::TimePoint tick_ = troupe::now();
  troupe::TimePoint busy_at_ = tick_;
  std::optional<troupe::TimePoint> link_lost_at_;
  std::int64_t steps_seen_ = -1;
  bool abandoned_ = false;

 public:
  Machine machine;
  Controller controller;
};

}  // namespace cell
