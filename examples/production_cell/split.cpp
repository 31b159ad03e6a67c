#include "split.hpp"

#include "shift.hpp"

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
troupe::Interaction define_step(LockstepPlant* plant) {
  return troupe::define("plant step")
      .entry_deadline(10s)
      .role(host,
            [plant](Act& act, Turn& turn) {
              const auto [commands, news] = act.receive(outputs);
              Actuators of_both;
              for (const Command command : turn.commands) of_both.apply(command);
              for (const Command command : commands) of_both.apply(command);
              turn.other = news;
              turn.reply = plant->step(of_both);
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

// The plant as one side sees it. Its steps also carry news from each side to the other.
class SharedPlant final : public LockstepPlant {
 public:
  SharedPlant(troupe::cluster::Node& node, LockstepPlant* own)
      : own_{own}, step_{node.bind(define_step(own), outputs, inputs)} {}

  [[nodiscard]] Reply step(const Actuators& actuators) override {
    Turn turn{actuators.commands_since({}), own_news};
    try {
      step_.play(own_ != nullptr ? host : guest, turn);
    } catch (const troupe::Error& error) {
      throw PlantError{error.what()};
    }
    other_news = turn.other;
    return turn.reply;
  }

  void shut_down() noexcept override {
    if (own_ != nullptr) own_->shut_down();
  }

  News own_news;
  News other_news;

 private:
  LockstepPlant* const own_;
  const troupe::Interaction step_;
};

// Returns when both sides have halted and undone their runs.
void work(Shift& shift, SharedPlant& plant, const Order& order, Report& report) {
  Machine& machine = shift.machine;
  Controller& controller = shift.controller;
  for (bool over = false; !over;) {
    controller.settle();
    const bool halted = machine.halted();
    const bool undoing = halted && controller.has_players();
    const std::optional<Alarm> alarm = machine.alarm();
    plant.own_news = {halted, undoing, controller.forged(), alarm ? alarm_text(*alarm) : ""};
    shift.scan();
    const auto& [other_halted, other_undoing, forged, other_alarm] = plant.other_news;
    report.steps = shift.driver().steps();
    report.forged = controller.forged() + forged;
    report.violations = shift.driver().violations();
    if (!other_alarm.empty()) machine.halt(Alarm{other_alarm});
    if (other_halted || !report.violations.empty() || report.forged >= order.blanks ||
        order.oversee(report) != Directive::go_on)
      machine.halt();
    over = halted && other_halted && !undoing && !other_undoing;
  }
}

}  // namespace

Report produce_split(const troupe::cluster::Access& access, LockstepPlant* own,
                     const Order& order) {
  const Side side = own != nullptr ? Side::forge : Side::return_line;
  Report report;
  Ledger ledger;
  troupe::cluster::Node node{access, {.name = side == Side::forge ? "forge" : "return"}};
  SharedPlant plant{node, own};
  Shift shift{plant, ledger, order.presses, 1, side, &node};
  try {
    work(shift, plant, order, report);
  } catch (const PlantError& error) {
    shift.machine.halt(Alarm{error.what()});
  } catch (const troupe::Error& error) {
    shift.machine.halt(Alarm{error.what()});
  }
  plant.shut_down();
  report.retries = shift.controller.retries();
  report.alarm = shift.machine.alarm();
  return report;
}

}  // namespace cell
