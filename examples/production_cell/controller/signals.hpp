#pragma once

#include <deque>
#include <troupe/io.hpp>

#include "wiring.hpp"

namespace cell {

// How far behind the plant the controller can be, in steps. In lockstep both are 0.
struct Lag {
  double of_switch = 0;  // From when a switch changes until a motor has stopped for it.
  double of_gauge = 0;   // The same for a gauge, which needs no debouncing.
};

// All that the controller sees of a plant, and all that it tells one. A driver does the rest.
class Signals {
 public:
  Signals();

  // Of a motor: 1, 0 or -1.
  [[nodiscard]] troupe::Output<int>& speed(Part motor) { return speeds_.at(offset(motor)); }
  // For how many steps the plant has been told to run it forwards, less those backwards. That is
  // where a perfect motor would be.
  [[nodiscard]] troupe::Input<double>& run_meter(Part motor) { return meters_.at(offset(motor)); }
  [[nodiscard]] troupe::Input<bool>& is_on(Part a_switch) {
    return switches_.at(offset(a_switch, Part::press_bottom));
  }
  [[nodiscard]] troupe::Input<double>& gauge(Part a_gauge) {
    return gauges_.at(offset(a_gauge, Part::arm1_gauge));
  }
  [[nodiscard]] troupe::Output<Magnetism>& magnet(Part a_magnet) {
    return magnets_.at(offset(a_magnet, Part::arm1_magnet));
  }

  // The plant's time, in steps.
  troupe::Input<double> clock{"clock"};
  // The stock puts one on the feed belt each time that this goes up.
  troupe::Output<int> blanks_ordered{"blanks ordered", 0, troupe::OnFailure::keep_value};

 private:
  std::deque<troupe::Output<int>> speeds_;
  std::deque<troupe::Input<double>> meters_;
  std::deque<troupe::Input<bool>> switches_;
  std::deque<troupe::Input<double>> gauges_;
  std::deque<troupe::Output<Magnetism>> magnets_;
};

}  // namespace cell
