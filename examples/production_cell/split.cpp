#include "split.hpp"

namespace cell {
namespace {

using namespace std::chrono_literals;
using troupe::Act;

// Whether a side is halted, whether it is still undoing runs, its count of forged blanks, and its
// alarm.
using News = std::tuple<bool, bool, std::int64_t, std::string>;
using Readings = std::pair<std::vector<bool>, std::vector<double>>;

// What one side brings to a step of the plant, and takes away from it.
struct Turn {
  std::vector<Command> commands = {};
  News own = {};
  News other = {};
  Reply reply = {};
};

const troupe::Role<Turn> host{"forge"};
const troupe::Role<Turn> guest{"return line"};
const troupe::Channel<std::pair<std::vector<Command>, News>> outputs{"outputs"};
const troupe::Channel<std::pair<Readings, News>> inputs{"inputs"};

Readings readings_of(const Sensors& sensors) {
  Readings readings;
  for (const auto each : switches) readings.first.push_back(sensors.*each);
  for (const auto each : gauges) readings.second.push_back(sensors.*each);
  return readings;
}

Sensors sensors_of(const Readings& readings) {
  Sensors sensors;
  for (std::size_t i = 0; i < switches.size(); ++i) sensors.*switches.at(i) = readings.first.at(i);
  for (std::size_t i = 0; i < gauges.size(); ++i) sensors.*gauges.at(i) = readings.second.at(i);
  return sensors;
}

// This stands in for a field bus that both sides share. Nothing moves unless both take part.
troupe::Interaction define_step(Plant* plant) {
  return troupe::define("plant step")
      .entry_deadline(10s)
      .role(host,
            [plant](Act& act, Turn& turn) {
              const auto [commands, news] = act.receive(outputs);
              turn.commands.insert(turn.commands.end(), commands.begin(), commands.end());
              turn.other = news;
              turn.reply = plant->step(turn.commands);
              act.send(inputs, {readings_of(turn.reply.sensors), turn.own});
            })
      .role(guest,
            [](Act& act, Turn& turn) {
              act.send(outputs, {turn.commands, turn.own});
              const auto [readings, news] = act.receive(inputs);
              turn.reply.sensors = sensors_of(readings);
              turn.other = news;
            })
      .build();
}

// Returns when both sides have halted and undone their runs.
void work(Machine& machine, Controller& controller, const std::function<Turn(Turn)>& step,
          const Order& order, Report& report) {
  for (bool over = false; !over;) {
    controller.settle();
    const bool halted = machine.halted();
    const bool undoing = halted && controller.wind_down();
    const std::optional<Alarm> alarm = machine.alarm();
    const Turn turn =
        step({machine.take_commands(),
              {halted, undoing, controller.forged(), alarm ? alarm_text(*alarm) : ""}});
    machine.publish(turn.reply);
    const auto& [other_halted, other_undoing, forged, other_alarm] = turn.other;
    report.forged = controller.forged() + forged;
    report.violations.insert(report.violations.end(), turn.reply.violations.begin(),
                             turn.reply.violations.end());
    if (!other_alarm.empty()) machine.halt(Alarm{other_alarm});
    if (other_halted || !report.violations.empty() || report.forged >= order.blanks ||
        order.oversee(report) != Directive::go_on)
      machine.halt();
    over = halted && other_halted && !undoing && !other_undoing;
  }
}

}  // namespace

Report produce_split(const troupe::cluster::Access& access, Plant* plant, const Order& order) {
  const Side side = plant != nullptr ? Side::forge : Side::return_line;
  Report report;
  Ledger ledger;
  troupe::cluster::Node node{access, {.name = side == Side::forge ? "forge" : "return"}};
  const troupe::Interaction plant_step = node.bind(define_step(plant), outputs, inputs);
  const auto step = [&](Turn turn) {
    plant_step.play(side == Side::forge ? host : guest, turn);
    ++report.steps;
    return turn;
  };

  Machine machine{step({}).reply.sensors, true};
  Controller controller{machine, ledger, order.presses, 1, side, &node};
  try {
    work(machine, controller, step, order, report);
  } catch (const troupe::Error& error) {
    machine.halt(Alarm{error.what()});
  }
  if (plant != nullptr) plant->shut_down();
  report.retries = controller.retries();
  report.alarm = machine.alarm();
  return report;
}

}  // namespace cell
