// Step 8 of docs/guide.md: the controller is killed with the drill in a part, and starts again.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <new>
#include <stdexcept>
#include <string>
#include <troupe/store.hpp>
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

struct Compensations {
  troupe::NamedCompensation<> open_vice;
  troupe::NamedCompensation<> raise_drill;
};

void hold_part(troupe::Act& act, Station& station, const Compensations& undo) {
  act.on_undo(undo.open_vice);
  close_vice(station);
  act.send(gripped, true);
  watch_grip(station);
  act.receive(clear);
  open_vice(station);
}

void drill_hole(troupe::Act& act, Station& station, const Compensations& undo) {
  act.receive(gripped);
  act.on_undo(undo.raise_drill);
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

troupe::Interaction define_drilling(const troupe::StopSwitch& door, const Compensations& undo) {
  return troupe::define("drilling")
      .exceptions(troupe::ExceptionTree{}
                      .add<PartFault>("part fault")
                      .add<Jam, PartFault>("jam")
                      .add<Slip, PartFault>("slip")
                      .add<Snag>("snag")
                      .combine<Snag, Jam, Slip>())
      .guard(drill, is_at_top)
      .role(vice, [undo](troupe::Act& act, Station& station) { hold_part(act, station, undo); })
      .role(drill, [undo](troupe::Act& act, Station& station) { drill_hole(act, station, undo); })
      .assertion(drill, is_clear)
      .on<Snag>(troupe::handler("stand-still")
                    .role(drill, call_for_help)
                    .others_idle()
                    .assertion(drill, is_still))
      .stopped_by(door)
      .build();
}

void die_on_the_way_up(const Station& station) {
  troupe::wait_until([&] { return station.at_bottom.get(); });
  troupe::sleep_for(1s);
  say("the controller is killed");
  std::raise(SIGKILL);
}

// One life of the controller.
void control(const std::string& path, Mechanism& mechanism, bool doomed) {
  Station station;
  const Plant plant{station, mechanism};
  troupe::Store store{path};
  store.attach(station.drilled);
  const Compensations undo{store.compensation<>("open vice", [&] { open_vice(station); }),
                           store.compensation<>("raise drill", [&] { raise_drill(station); })};
  say("parts drilled: " + std::to_string(station.drilled.value()) +
      ", unfinished runs: " + std::to_string(store.unfinished_runs().size()));
  store.recover();
  if (!doomed) return;

  const troupe::Interaction drilling = define_drilling(station.door, undo);
  run_once(drilling, station);
  troupe::Runtime fate;
  fate.spawn("killer", [&] { die_on_the_way_up(station); });
  run_once(drilling, station);
}

// The mechanism outlives its controller, so it is in memory that both processes share.
Mechanism& make_shared_mechanism() {
  void* const memory =  // NOLINT(misc-const-correctness): an object is made in it.

      mmap(nullptr, sizeof(Mechanism), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc{};
  return *new (memory) Mechanism;
}

std::string make_temporary_folder() {
  std::string folder = std::filesystem::temp_directory_path() / "drill-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) throw std::runtime_error{"cannot make " + folder};
  return folder;
}

}  // namespace

int main() {
  const std::string folder = make_temporary_folder();
  const std::string path = folder + "/drill.store";
  Mechanism& mechanism = make_shared_mechanism();

  say("The first start:");
  if (fork() == 0) {
    troupe::testing::simulate({}, [&] { control(path, mechanism, /*doomed=*/true); });
    std::_Exit(1);  // Not reached.
  }
  wait(nullptr);
  mechanism.motor = Feed::off;
  say("  [" + std::to_string(mechanism.depth_mm) + " mm] motor off, by the drive's own watchdog");

  say("The second start:");
  troupe::testing::simulate({}, [&] { control(path, mechanism, /*doomed=*/false); });
  std::filesystem::remove_all(folder);
}
