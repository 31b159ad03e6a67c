#pragma once

#include <exception>
#include <memory>
#include <troupe/io.hpp>

#include "controller/signals.hpp"

namespace cell {

// Connects the controller's signals to a plant. Only a LinkError fails the scan. After any other
// PlantError there is no going on, so that is kept for the loop that scans.
class CellDriver : public troupe::Driver {
 public:
  // The driver for that kind of plant.
  [[nodiscard]] static std::unique_ptr<CellDriver> connect(Plant& plant, Signals& signals);

  // The players have nothing to do until the plant has answered, so it may as well hold them up.
  [[nodiscard]] bool blocks() const final { return false; }
  void read() final;

  // How to scan it, and what the controller must then allow for.
  [[nodiscard]] virtual bool plant_waits() const = 0;
  [[nodiscard]] virtual troupe::ScanOptions scan_options() const = 0;
  [[nodiscard]] virtual troupe::Duration debounce_time() const = 0;
  [[nodiscard]] virtual Lag lag() const = 0;

  // For the thread that scans.
  [[nodiscard]] std::int64_t steps() const { return static_cast<std::int64_t>(clock_); }
  [[nodiscard]] const std::vector<Violation>& violations() const { return violations_; }
  [[nodiscard]] const std::string& last_link_error() const { return last_link_error_; }
  // Throws the PlantError that has ended it, if one has.
  void check() const;

 protected:
  explicit CellDriver(Signals& signals);

  // Gets a reply from the plant, and accounts for the time up to it.
  [[nodiscard]] virtual Reply exchange() = 0;

  // The outputs. An order for a blank is in only one result, so that none is ever given twice.
  [[nodiscard]] Actuators take_outputs();
  void count_running(const Speeds& speeds, double steps);
  void set_clock(double steps) { clock_ = steps; }

 private:
  void publish(const Sensors& sensors);

  Signals& signals_;
  double clock_ = 0;
  std::array<double, motors.size()> run_meters_{};
  int blanks_ordered_ = 0;
  std::vector<Violation> violations_;
  std::string last_link_error_;
  std::exception_ptr fatal_error_;
};

}  // namespace cell
