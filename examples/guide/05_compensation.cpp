// Step 5 of docs/guide.md: each role says how to reverse what it is about to do.
#include <stdexcept>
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

troupe::Interaction define_drilling() {
  return troupe::define("drilling")
      .exceptions(troupe::ExceptionTree{}
                      .add<PartFault>("part fault")
                      .add<Jam, PartFault>("jam")
                      .add<Slip, PartFault>("slip")
                      .add<Snag>("snag")
                      .combine<Snag, Jam, Slip>())
      .guard(drill, is_at_top)
      .role(vice, hold_part)
      .role(drill, drill_hole)
      .assertion(drill, is_clear)
      .on<Snag>(troupe::handler("stand-still")
                    .role(drill, call_for_help)
                    .others_idle()
                    .assertion(drill, is_still))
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
  say("A broken bottom switch:");
  drill_one_part({.bottom_switch_broken = true});
}
