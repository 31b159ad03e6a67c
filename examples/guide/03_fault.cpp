// Step 3 of docs/guide.md: the drill jams, and both roles recover.
#include <stdexcept>
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>

#include "plant.hpp"

namespace {

struct Jam : std::runtime_error {
  using runtime_error::runtime_error;
};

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
  troupe::wait_until([&] { return station.at_bottom.get() || station.overloaded.get(); },
                     cut_limit);
  if (station.overloaded.get()) throw Jam{"the drill is overloaded"};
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

void back_out(troupe::Act& act, Station& station) {
  say("backing out after a " + act.cause().exception());
  raise_drill(station);
  act.send(clear, true);
}

void release_part(troupe::Act& act, Station& station) {
  act.receive(clear);
  open_vice(station);
}

bool is_clear(const Station& station) { return station.at_top.get() && !station.clamp.get(); }

troupe::Interaction define_drilling() {
  return troupe::define("drilling")
      .exceptions(troupe::ExceptionTree{}.add<Jam>("jam"))
      .role(vice, hold_part)
      .role(drill, drill_hole)
      .assertion(drill, is_clear)
      .on<Jam>(troupe::handler("back-out").role(drill, back_out).role(vice, release_part))
      .build();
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
  say("A hard spot at 15 mm:");
  drill_one_part({.jams_at_mm = 15});
}
