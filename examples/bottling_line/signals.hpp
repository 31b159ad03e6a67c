#pragma once

#include <deque>
#include <string>
#include <troupe/io.hpp>

#include "bottling_line/plant.hpp"

namespace bottling {

// A cylinder stays where it is when the machine is held or its scan fails.
struct Cylinder {
  explicit Cylinder(const std::string& name)
      : out{name, false, troupe::OnFailure::keep_value}, stroke{name + " stroke"} {}

  troupe::Output<bool> out;
  troupe::Input<Stroke> stroke;
};

struct Valve {
  explicit Valve(const std::string& name) : open{name}, millilitres{name + " weight"} {}

  troupe::Output<bool> open;
  troupe::Input<double> millilitres;
};

struct LineSignals {
  LineSignals(const std::string& name, std::size_t valve_count);

  troupe::Output<bool> belt;
  troupe::Input<Barrier> crate;
  troupe::Input<int> crates_out;
  Cylinder nozzles;
  Cylinder gate;
  std::deque<Valve> valves;
};

// The controller's inputs and outputs, and the driver that joins them to the plant.
class Signals final : public troupe::Driver {
 public:
  Signals(Plant& plant, std::size_t valves);

  // Whether every motor and valve has been told to stop.
  [[nodiscard]] bool are_still() const;

  std::deque<LineSignals> lines;
  troupe::Output<int> traverse{"capper traverse"};
  troupe::Input<double> capper_millimetres{"capper position"};
  Cylinder head{"capper head"};
  troupe::Input<bool> caps_tight{"caps tight"};
  troupe::Output<bool> rinse{"rinse"};
  troupe::Input<bool> door_open{"door open"};

 private:
  void read() override;
  void write() override;
  [[nodiscard]] bool blocks() const override { return false; }
  void serve_cylinder(Cylinder& cylinder);

  Plant& plant_;
};

}  // namespace bottling
