#include "controller/controller.hpp"

namespace cell {
namespace {

void play(const troupe::Interaction& interaction, const Role& role, Station& station,
          const troupe::Key& key = {}) {
  interaction.play(role, station, {.key = key});
}

}  // namespace

Controller::Controller(Machine& machine, Ledger& ledger, std::size_t presses, std::size_t threads,
                       Side side, troupe::cluster::Node* node)
    : machine_{machine},
      ledger_{ledger},
      devices_{machine, ledger, presses},
      side_{side},
      handovers_{devices_, node},
      runtime_{{.threads = threads}} {
  spawn("start-up", [this] { start(); });
}

void Controller::start() {
  if (const auto standing = ledger_.alarm.get()) {
    return machine_.halt(Alarm{standing->first, standing->second});
  }
  if (std::string problem = survey(); !problem.empty())
    return machine_.halt(Alarm{std::move(problem)});
  ledger_.recover();
  if (side_ == Side::return_line) return start_return_line();
  spawn("stock", [this] {
    while (ledger_.stock.loaded()) play(handovers_.stock_to_feed, giver, ledger_.stock);
  });
  keep("feed belt", [this] { feed_turn(); });
  keep("table", [this] { table_turn(); });
  keep("robot", [this] { robot_turn(); });
  for (std::size_t press = 0; press < devices_.presses.size(); ++press) {
    keep(ledger_.presses.at(press).name(), [this, press] { press_turn(press); });
  }
  if (side_ == Side::both) start_return_line();
}

void Controller::start_return_line() {
  keep("deposit belt", [this] { deposit_turn(); });
  keep("crane", [this] { crane_turn(); });
}

// Has the devices find where they are, and returns any discrepancy.
std::string Controller::survey() {
  for (;;) {
    try {
      devices_.find_themselves(ledger_.stock.blanks().size() == Ledger::blanks);
      return discrepancy();
    } catch (const troupe::SignalError&) {
      machine_.pause(1);
    }
  }
}

// Where the ledger and the sensors cannot both be right.
std::string Controller::discrepancy() {
  const std::size_t in_stock = ledger_.stock.blanks().size();
  const bool robot_unmoved = devices_.robot.is_as_built();
  if (in_stock == Ledger::blanks && (!robot_unmoved || !devices_.table.is_at_belt())) {
    return "the cell has run before, but the ledger is new; give the state file of that run, or "
           "clear the cell and reset it";
  }
  if (in_stock + 2 < Ledger::blanks && robot_unmoved) {
    return "the cell is as new, but the ledger has blanks in it; start with a new state file";
  }
  if (devices_.presses.size() == 1 && ledger_.presses[1].loaded())
    return "the ledger has a blank in press 2, but the cell has one press";
  for (const auto& [belt, station] :
       {std::pair<Belt*, Station*>{&devices_.feed_belt, &ledger_.feed},
        {&devices_.deposit_belt, &ledger_.deposit}}) {
    if (belt->beam_is_broken() && station->empty())
      return "something is in the barrier of the " + station->name() +
             ", which should be empty; take it out";
  }
  return "";
}

void Controller::spawn(const std::string& name, std::function<void()> body) {
  ++players_;
  runtime_.spawn(name, [this, body = std::move(body)] {
    try {
      body();
    } catch (const Stall& stall) {
      machine_.halt(Alarm{stall.what(), stall.suspects});
    } catch (const std::exception& error) {
      if (!machine_.halted()) machine_.halt(Alarm{error.what()});
    }
    --players_;
  });
}

void Controller::keep(const std::string& name, const std::function<void()>& turn) {
  spawn(name, [turn] {
    for (;;) turn();
  });
}

// Each turn goes by the ledger alone, so that it is right after a restart too.
void Controller::feed_turn() {
  Station& belt = ledger_.feed;
  if (belt.empty() && ledger_.stock.loaded()) return play(handovers_.stock_to_feed, taker, belt);
  if (belt.empty()) return play(handovers_.crane_to_feed, taker, belt);
  devices_.feed_belt.begin_leg();
  play(belt.at_barrier() ? handovers_.feed_to_table : handovers_.feed_to_barrier, giver, belt);
}

void Controller::table_turn() {
  Station& table = ledger_.table;
  if (table.loaded()) return play(handovers_.table_to_arm1, giver, table);
  play(ledger_.feed.at_barrier() ? handovers_.feed_to_table : handovers_.feed_to_barrier, taker,
       table);
}

// In order of preference. Each arm can hold a blank while the other works, so five blanks can never
// fill the loop.
std::vector<troupe::Offer> Controller::robot_offers() {
  std::vector<std::size_t> presses(devices_.presses.size());
  for (std::size_t i = 0; i < presses.size(); ++i)
    presses[i] = (ledger_.next_press.get() + i) % presses.size();
  Station& arm1 = ledger_.arm1;
  Station& arm2 = ledger_.arm2;
  std::vector<troupe::Offer> offers;
  offers.reserve((2 * presses.size()) + 1);
  for (const std::size_t press : presses) {
    offers.push_back(arm1.loaded()
                         ? handovers_.arm1_to_press.offer(giver, arm1, {.key = press + 1})
                         : handovers_.take_back.at(press).offer(device, arm1, {.key = press + 1}));
  }
  if (arm2.loaded()) {
    offers.push_back(handovers_.arm2_to_deposit.offer(giver, arm2));
  } else {
    for (const std::size_t press : presses)
      offers.push_back(handovers_.press_to_arm2.offer(taker, arm2, {.key = press + 1}));
  }
  if (arm1.empty()) offers.push_back(handovers_.table_to_arm1.offer(taker, arm1));
  return offers;
}

void Controller::robot_turn() {
  if (devices_.robot.is_in_a_press()) play(handovers_.leave_press, device, ledger_.arm1);
  troupe::play_any(robot_offers());
}

void Controller::press_turn(std::size_t press) {
  Station& station = ledger_.presses.at(press);
  const troupe::Key number = press + 1;
  if (ledger_.service.at(press).get() != Service::working)
    return play(handovers_.test_press, device, station, number);
  if (station.empty()) return play(handovers_.arm1_to_press, taker, station, number);
  if (station.has_forged()) return play(handovers_.press_to_arm2, giver, station, number);
  play(handovers_.forge, device, station, number);
}

void Controller::deposit_turn() {
  Station& belt = ledger_.deposit;
  if (belt.empty()) return play(handovers_.arm2_to_deposit, taker, belt);
  devices_.deposit_belt.begin_leg();
  if (belt.at_barrier()) return play(handovers_.deposit_to_crane, giver, belt);
  play(handovers_.deposit_to_barrier, giver, belt);
  if (belt.at_barrier() && belt.blank().excused == 0) ++forged_;
}

void Controller::crane_turn() {
  Station& crane = ledger_.crane;
  if (crane.loaded()) return play(handovers_.crane_to_feed, giver, crane);
  play(ledger_.deposit.at_barrier() ? handovers_.deposit_to_crane : handovers_.deposit_to_barrier,
       taker, crane);
}

}  // namespace cell
