// Step 2 of docs/guide.md: the roles move a drill, and wait for its sensors.
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>

#include "plant.hpp"

namespace {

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

void lower_drill(Station& station) {
  const troupe::Drive motor = station.feed.drive(Feed::down);
  troupe::wait_until([&] { return station.at_bottom.get(); }, cut_limit);
}

void raise_drill(Station& station) {
  if (station.at_top.get()) return;
  const troupe::Drive motor = station.feed.drive(Feed::up);
  troupe::wait_until([&] { return station.at_top.get(); }, move_limit);
}

void hold_part(troupe::Act& act, Station& station) {
  close_vice(station);
  act.send(gripped, true);
  act.receive(clear);
  open_vice(station);
}

void drill_hole(troupe::Act& act, Station& station) {
  act.receive(gripped);
  lower_drill(station);
  station.drilled.add(1);
  raise_drill(station);
  act.send(clear, true);
}

troupe::Interaction define_drilling() {
  return troupe::define("drilling").role(vice, hold_part).role(drill, drill_hole).build();
}

void drill_one_part(Mechanism mechanism) {
  troupe::testing::simulate({}, [&] {
    Station station;
    const Plant plant{station, mechanism};
    run_once(define_drilling(), station);
  });
}

}  // namespace

int main() {
  say("A good machine:");
  drill_one_part({});
  say("A broken bottom switch:");
  drill_one_part({.bottom_switch_broken = true});
}
