// Step 7 of docs/guide.md: the explorer finds a race between two compensations.
#include <iostream>
#include <set>
#include <stdexcept>
#include <string_view>
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>

#include "plant.hpp"

namespace {

struct PartFault : std::runtime_error {
  using runtime_error::runtime_error;
};
struct Jam : PartFault {
  using PartFault::PartFault;
};
struct Slip : PartFault {
  using PartFault::PartFault;
};
struct Snag {};  // Never thrown. It names a jam and a slip together.

const troupe::Channel<bool> gripped{"gripped"};
const troupe::Channel<bool> clear{"clear"};

void close_vice(Station& station) {
  station.clamp.set(true);
  troupe::wait_until([&] { return station.gripping.get(); }, move_limit);
}

void open_vice(Station& station) {
  station.clamp.set(false);
  troupe::wait_until([&] { return !station.gripping.get(); }, move_limit);
}

void watch_grip(Station& station) {
  troupe::wait_until([&] { return station.at_bottom.get() || !station.gripping.get(); });
  if (!station.gripping.get()) throw Slip{"the part has slipped"};
}

void lower_drill(Station& station) {
  const troupe::Drive motor = station.feed.drive(Feed::down);
  troupe::wait_until([&] { return station.at_bottom.get() || station.overloaded.get(); },
                     cut_limit);
  if (station.overloaded.get()) throw Jam{"the drill is overloaded"};
}

void raise_drill(Station& station) {
  if (station.at_top.get()) troupe::sleep_for(2 * scan_period);  // It may only just have left.
  if (station.at_top.get()) return;
  const troupe::Drive motor = station.feed.drive(Feed::up);
  troupe::wait_until([&] { return station.at_top.get(); }, move_limit);
}

void hold_part(troupe::Act& act, Station& station) {
  act.on_undo([&station] { open_vice(station); });
  close_vice(station);
  act.send(gripped, true);
  watch_grip(station);
  act.receive(clear);
  open_vice(station);
}

void drill_hole_with_race(troupe::Act& act, Station& station) {
  act.on_undo([&station] { raise_drill(station); });
  act.receive(gripped);
  lower_drill(station);
  station.drilled.add(1);
  raise_drill(station);
  act.send(clear, true);
}

void drill_hole(troupe::Act& act, Station& station) {
  act.receive(gripped);
  act.on_undo([&station] { raise_drill(station); });
  lower_drill(station);
  station.drilled.add(1);
  raise_drill(station);
  act.send(clear, true);
}

void call_for_help(troupe::Act& act, Station& /*station*/) {
  for (const troupe::Raised& raised : act.cause().raised()) {
    say("help: " + raised.role + " says that " + raised.message);
  }
}

bool is_still(const Station& station) { return station.feed.get() == Feed::off; }
bool is_at_top(const Station& station) { return station.at_top.get(); }
bool is_clear(const Station& station) { return station.at_top.get() && !station.clamp.get(); }

using Body = void (*)(troupe::Act&, Station&);

troupe::Interaction define_drilling(const troupe::StopSwitch& door, Body drill_body) {
  return troupe::define("drilling")
      .exceptions(troupe::ExceptionTree{}
                      .add<PartFault>("part fault")
                      .add<Jam, PartFault>("jam")
                      .add<Slip, PartFault>("slip")
                      .add<Snag>("snag")
                      .combine<Snag, Jam, Slip>())
      .guard(drill, is_at_top)
      .role(vice, hold_part)
      .role(drill, drill_body)
      .assertion(drill, is_clear)
      .on<Snag>(troupe::handler("stand-still")
                    .role(drill, call_for_help)
                    .others_idle()
                    .assertion(drill, is_still))
      .stopped_by(door)
      .build();
}

void check_door_stops_motor(const Station& station, const Mechanism& mechanism) {
  troupe::wait_until([&] { return station.door.tripped(); });
  troupe::sleep_for(scan_period + 1ms);
  if (station.door.tripped() && mechanism.motor != Feed::off)
    throw std::runtime_error{"the motor runs with the door open"};
}

void test_jam(Body drill_body) {
  Mechanism mechanism{.jams_at_mm = 15};
  Station station;
  const Plant plant{station, mechanism};
  troupe::Runtime checks;
  checks.spawn("inspector", [&] { check_door_stops_motor(station, mechanism); });

  run_once(define_drilling(station.door, drill_body), station);

  if (mechanism.opened_on_drill) throw std::runtime_error{"the vice opened on the drill"};
  if (mechanism.motor != Feed::off) throw std::runtime_error{"the motor is still running"};
  if (mechanism.depth_mm > 0) throw std::runtime_error{"the drill is still in the part"};
}

troupe::testing::Exploration explore_race() {
  return troupe::testing::explore([] { test_jam(drill_hole_with_race); });
}

troupe::testing::Exploration explore_cure() {
  const auto test = [] { test_jam(drill_hole); };
  const troupe::testing::Exploration brief = troupe::testing::explore(test, {.trip_for = 100ms});
  return brief ? troupe::testing::explore(test, {.trip_for = 10s}) : brief;
}

}  // namespace

int main(int argc, char** argv) {
  std::set<std::string_view> options{argv + 1, argv + argc};
  narrating = options.erase("--narrate") > 0;
  const bool is_cured = options.erase("--cured") > 0;
  if (!options.empty()) {
    std::cerr << "Usage: examples/guide/run 7 [--narrate] [--cured]\n";
    return 2;
  }
  const troupe::testing::Exploration result = is_cured ? explore_cure() : explore_race();
  std::cout << result.summary << '\n';
  return result ? 0 : 1;
}
