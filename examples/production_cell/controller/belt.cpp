#include "controller/belt.hpp"

#include <algorithm>
#include <cmath>

namespace cell {

using dimensions::blank_scatter;
using dimensions::slowest_motor;

bool Belt::carry(Leg leg, const std::function<void()>& clear_the_end) {
  const bool was_overdue = travel() >= due(leg);
  if (run_until(leg, due(leg))) return true;
  if (!was_overdue) throw stall(leg);
  return search(leg, clear_the_end) || run_until(leg, travel() + due(leg));
}

// An unseen blank may reach the end at any time between two limits, and cannot go far past it. So
// the belt covers that stretch in hops, and has the end cleared after each.
bool Belt::search(Leg leg, const std::function<void()>& clear_the_end) {
  if (!dimensions_.room) {
    clear_the_end();
    return false;
  }
  const auto [earliest, latest] = to_end_from_start_of(leg);
  const double hop = *dimensions_.room - 1;
  double next_stop = earliest + *dimensions_.room;
  do {
    if (run_until(leg, std::min(next_stop, latest))) return true;
    clear_the_end();
    next_stop = travel() + hop;
  } while (travel() < latest);
  return false;
}

bool Belt::run_until(Leg leg, double most_travel) {
  const auto is_over = [&] { return beam_is_broken() == (leg == Leg::to_barrier); };
  if (is_over()) return true;
  if (travel() >= most_travel) return false;
  const troupe::Drive running = machine_.run(dimensions_.motor, +1);
  machine_.await([&] { return is_over() || travel() >= most_travel; });
  return is_over();
}

double Belt::travel() {
  const double meter = machine_.signals.run_meter(dimensions_.motor).get();
  if (!leg_began_at_) leg_began_at_ = meter;
  return meter - *leg_began_at_;
}

dimensions::Stretch Belt::to_end_from_start_of(Leg leg) const {
  dimensions::Stretch stretch{dimensions_.through_beam.shortest - blank_scatter,
                              dimensions_.through_beam.longest + blank_scatter};
  if (leg == Leg::to_barrier) {
    stretch.shortest += dimensions_.to_barrier.shortest - blank_scatter;
    stretch.longest += dimensions_.to_barrier.longest + blank_scatter;
  }
  return {stretch.shortest, std::ceil(stretch.longest / slowest_motor)};
}

// Having stopped late at the barrier makes up for being late to see it clear.
double Belt::due(Leg leg) const {
  if (leg == Leg::through_beam) return to_end_from_start_of(leg).longest;
  const double longest = dimensions_.to_barrier.longest + blank_scatter;
  return std::ceil(longest / slowest_motor) + machine_.lag.of_switch;
}

Stall Belt::stall(Leg leg) const {
  std::vector<Part> suspects{dimensions_.motor, dimensions_.barrier, dimensions_.jam};
  if (leg == Leg::to_barrier)
    suspects.insert(suspects.end(), dimensions_.carriers.begin(), dimensions_.carriers.end());
  const std::string verb = leg == Leg::to_barrier ? "reach" : "leave";
  return {dimensions_.name,
          "a blank is not seen to " + verb + " the " + dimensions_.name + "'s barrier", suspects};
}

}  // namespace cell
