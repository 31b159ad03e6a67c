#include "controller/recovery.hpp"

#include <algorithm>

namespace cell {
namespace {

using troupe::Act;

// Longer than a transient fault is taken to last.
constexpr int steps_to_wait = 60;
constexpr troupe::Retry five_times{.times = 5, .backoff = std::chrono::seconds{0}};
// A busy controller loses its link again and again, at no risk. One that stays down halts the cell.
constexpr troupe::Retry many_times{.times = 1000, .backoff = std::chrono::seconds{0}};

// Stands in the tree for whatever is worth another try.
struct DriveFault {};

// A handler whose retries are used up is passed over for the next one up this tree. So a press gets
// one more line of defence than the other devices. When the robot and a press stall together, their
// common ancestor would stop the cell at once; the combination has them retried instead.
troupe::ExceptionTree cell_faults() {
  troupe::ExceptionTree tree;
  tree.add<DriveFault>("drive");
  tree.add<troupe::SignalError, DriveFault>("link");
  tree.add("press unit");
  tree.add("press", "press unit");
  tree.add<Halted>("halted");
  for (const char* device :
       {"feed belt", "table", "robot", "deposit belt", "crane", "robot and press"})
    tree.add(device, "drive");
  return tree.combine("robot and press", {"robot", "press"}).combine("drive", {"link", "press"});
}

// Nothing if the run was only told to stop.
std::optional<Alarm> alarm_for(const troupe::Resolution& cause) {
  Alarm alarm;
  for (const troupe::Raised& raised : cause.originals()) {
    if (raised.exception == "halted" || raised.is<troupe::Stopped>() ||
        alarm.what.ends_with(raised.message))
      continue;
    alarm.what += (alarm.what.empty() ? "" : ", and ") + raised.message;
    if (!raised.is<Stall>()) continue;
    try {
      std::rethrow_exception(raised.error);
    } catch (const Stall& stall) {
      alarm.suspects.insert(alarm.suspects.end(), stall.suspects.begin(), stall.suspects.end());
    }
  }
  return alarm.what.empty() ? std::nullopt : std::optional{alarm};
}

// Every handler first undoes the run, which leaves each blank where the ledger had it.
troupe::Handler after_undoing(const std::string& name) {
  return troupe::handler(name).rollback_first().others_idle();
}

// If the press can be left open, arm 1 can take its blank to the other.
void retire_press(Devices& devices, Act& act) {
  const std::size_t press = press_of(act);
  if (devices.presses.size() == 1 ||
      devices.ledger.service.at(1 - press).get() != Service::working) {
    std::rethrow_exception(act.cause().originals().front().error);
  }
  Service service = Service::failed_open;
  try {
    devices.presses[press].cross_check();
    devices.presses[press].move_to(Press::Level::middle);
  } catch (const Stall&) {
    service = Service::failed;
  } catch (const troupe::SignalError&) {
    service = Service::failed;
  }
  devices.ledger.service.at(press).set(service);
}

}  // namespace

std::size_t press_of(const Act& act) { return std::stoul(act.key()) - 1; }

troupe::Definition recoverable(Devices& devices, const std::string& name,
                               const std::vector<Role>& roles, const PressPart& press) {
  Machine& machine = devices.machine;
  const auto after_waiting = [&](const std::string& handler, int steps) {
    return after_undoing(handler).role(roles[0], [&devices, steps](Act&, Station&) {
      ++devices.retries;
      devices.machine.pause(steps);
    });
  };
  const auto halt = [&](Act& act, Station&) { machine.halt(alarm_for(act.cause())); };
  const troupe::Handler stop =
      after_undoing("stop safely").role(roles[0], halt).assertion(roles[0], [&](const Station&) {
        return machine.halted();
      });
  const auto or_stop = [&](troupe::Handler handler) { return handler.on<troupe::Universal>(stop); };

  troupe::Definition definition = troupe::define(name)
                                      .exceptions(cell_faults())
                                      .on<troupe::Universal>(stop)
                                      .stopped_by(machine.stop, stop)
                                      .held_by(machine.hold);
  definition.on("link", or_stop(after_waiting("reconnect", 1).retry(many_times)));
  definition.on("drive", or_stop(after_waiting("wait and retry", steps_to_wait).retry(five_times)));
  if (press.role == nullptr) return definition;
  if (press.is_retried)
    definition.on("press",
                  or_stop(after_waiting("retry the press", steps_to_wait).retry(five_times)));
  const auto out_of_service = [&devices](const troupe::Cast&) {
    return std::ranges::any_of(devices.ledger.service,
                               [](const auto& one) { return one.get() != Service::working; });
  };
  const auto retire = [&](Act& act, Station&) { retire_press(devices, act); };
  return definition.on(
      "press unit",
      or_stop(
          after_undoing("retire the press").role(*press.role, retire).assertion(out_of_service)));
}

}  // namespace cell
