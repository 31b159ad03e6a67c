#include "drivers/cell_driver.hpp"

#include "drivers/free_running_driver.hpp"
#include "drivers/lockstep_driver.hpp"

namespace cell {

std::unique_ptr<CellDriver> CellDriver::connect(Plant& plant, Signals& signals) {
  if (auto* const lockstep = dynamic_cast<LockstepPlant*>(&plant))
    return std::make_unique<LockstepDriver>(*lockstep, signals);
  return std::make_unique<FreeRunningDriver>(dynamic_cast<FreeRunningPlant&>(plant), signals);
}

CellDriver::CellDriver(Signals& signals) : Driver{"plant"}, signals_{signals} {
  for (std::size_t i = 0; i < motors.size(); ++i) {
    serve(signals.speed(nth(Part::table_lift, i)));
    serve(signals.run_meter(nth(Part::table_lift, i)));
  }
  for (std::size_t i = 0; i < switches.size(); ++i)
    serve(signals.is_on(nth(Part::press_bottom, i)));
  for (std::size_t i = 0; i < gauges.size(); ++i) serve(signals.gauge(nth(Part::arm1_gauge, i)));
  for (std::size_t i = 0; i < magnets.size(); ++i) serve(signals.magnet(nth(Part::arm1_magnet, i)));
  serve(signals.clock);
  serve(signals.blanks_ordered);
}

void CellDriver::read() {
  if (fatal_error_) return;
  try {
    const Reply reply = exchange();
    violations_.insert(violations_.end(), reply.violations.begin(), reply.violations.end());
    publish(reply.sensors);
  } catch (const LinkError& error) {
    last_link_error_ = error.what();
    throw;
  } catch (const PlantError&) {
    fatal_error_ = std::current_exception();
  }
}

void CellDriver::check() const {
  if (fatal_error_) std::rethrow_exception(fatal_error_);
}

void CellDriver::publish(const Sensors& sensors) {
  for (std::size_t i = 0; i < motors.size(); ++i)
    signals_.run_meter(nth(Part::table_lift, i)).publish(run_meters_.at(i));
  for (std::size_t i = 0; i < switches.size(); ++i)
    signals_.is_on(nth(Part::press_bottom, i)).publish(sensors.*switches.at(i));
  for (std::size_t i = 0; i < gauges.size(); ++i)
    signals_.gauge(nth(Part::arm1_gauge, i)).publish(sensors.*gauges.at(i));
  signals_.clock.publish(clock_);
}

Actuators CellDriver::take_outputs() {
  Actuators actuators;
  for (std::size_t i = 0; i < motors.size(); ++i)
    actuators.speeds.at(i) = signals_.speed(nth(Part::table_lift, i)).get();
  for (std::size_t i = 0; i < magnets.size(); ++i)
    actuators.magnets.at(i) = signals_.magnet(nth(Part::arm1_magnet, i)).get();
  const int ordered = signals_.blanks_ordered.get();
  actuators.add_blank = ordered != std::exchange(blanks_ordered_, ordered);
  return actuators;
}

void CellDriver::count_running(const Speeds& speeds, double steps) {
  for (std::size_t i = 0; i < motors.size(); ++i) run_meters_.at(i) += speeds.at(i) * steps;
}

}  // namespace cell
