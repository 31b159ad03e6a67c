#include "production.hpp"

#include <limits>
#include <list>
#include <troupe/testing/simulate.hpp>

#include "controller/controller.hpp"

namespace cell {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t warm_up_blanks = 10;

// One life of a controller.
class Shift {
 public:
  Shift(Plant& plant, Ledger& ledger, const Order& order, Report& report)
      : plant_{plant},
        ledger_{ledger},
        order_{order},
        report_{report},
        machine_{first_reading(), ledger.stock.blanks().size() == Ledger::blanks},
        controller_{machine_, ledger, order.presses, order.threads} {}

  void work() {
    for (await_players(); report_.violations.empty() && !machine_.halted(); await_players()) {
      count_forged();
      const Directive directive = order_.oversee ? order_.oversee(report_) : Directive::go_on;
      if (directive == Directive::emergency_stop) machine_.halt(Alarm{"emergency stop"});
      if (directive == Directive::stop || report_.forged >= order_.blanks) machine_.halt();
      if (!machine_.halted()) step();
    }
    // The first of these steps stops the motors, and the rest let compensations work.
    for (bool first = true; report_.violations.empty() && (controller_.wind_down() || first);
         first = false) {
      controller_.settle();
      if (first || machine_.await_work(1ms)) step();
    }
    report_.retries = controller_.retries();
    report_.alarm = machine_.alarm();
  }

 private:
  Sensors first_reading() {
    const Reply reply = plant_.step({});
    ++report_.steps;
    return reply.sensors;
  }

  // The plant waits while nobody has anything for it to do, as when the store is being written.
  void await_players() {
    while (machine_.take_news()) controller_.settle();
    if (!machine_.halted() && !machine_.await_work(60s)) {
      if (ledger_.lost.blanks().size() < Ledger::blanks)
        throw std::runtime_error{"the controller has hung"};
      machine_.halt(Alarm{"every blank has been lost"});
    }
  }

  void step() try {
    Reply reply = plant_.step(machine_.take_commands());
    ++report_.steps;
    report_.violations = std::move(reply.violations);
    machine_.publish(reply);
  } catch (const LinkError& error) {
    machine_.lose_link(error.what());
  } catch (const PlantReplaced& error) {
    machine_.halt(Alarm{error.what()});
    machine_.close();
  }

  void count_forged() {
    report_.retries = controller_.retries();
    if (controller_.forged() == report_.forged) return;
    report_.forged = controller_.forged();
    if (report_.forged == warm_up_blanks) warm_at_ = report_.steps;
    if (report_.forged <= warm_up_blanks) return;
    report_.steps_per_blank = static_cast<double>(report_.steps - warm_at_) /
                              static_cast<double>(report_.forged - warm_up_blanks);
  }

  Plant& plant_;
  Ledger& ledger_;
  const Order& order_;
  Report& report_;
  std::int64_t warm_at_ = 0;
  Machine machine_;
  Controller controller_;
};

void close_books(Ledger& ledger, Report& report) {
  for (const Station* station : ledger.stations()) {
    for (const Blank& blank : station->blanks()) {
      report.ledger[station->name()].push_back(blank.id);
      if (station != &ledger.stock && station != &ledger.lost) ++report.blanks_in_loop;
    }
  }
  for (std::size_t press = 0; press < ledger.presses.size(); ++press) {
    if (ledger.service.at(press).get() != Service::working)
      report.out_of_service.push_back(ledger.presses.at(press).name());
  }
  try {
    if (report.alarm) ledger.alarm.set(std::pair{report.alarm->what, report.alarm->suspects});
  } catch (const troupe::Error& error) {
    troupe::log(troupe::LogLevel::error,
                std::string{"the alarm could not be stored: "} + error.what());
  }
}

}  // namespace

std::string alarm_text(const Alarm& alarm) {
  std::string text = alarm.what;
  for (const Part& part : alarm.suspects)
    text.append(&part == alarm.suspects.data() ? "; suspects: " : ", ").append(to_string(part));
  return text;
}

Report produce(Plant& plant, Ledger& ledger, const Order& order) {
  Report report;
  const auto run = [&] {
    const std::list<troupe::Observation> observations(order.observers.begin(),
                                                      order.observers.end());
    Shift{plant, ledger, order, report}.work();
  };
  try {
    order.schedule ? troupe::testing::simulate(
                         {*order.schedule, std::numeric_limits<std::uint64_t>::max()}, run)
                   : run();
  } catch (const PlantError& error) {
    report.plant_error = error.what();
  } catch (const std::exception& error) {
    report.violations.push_back({0, error.what()});
  }
  plant.shut_down();
  close_books(ledger, report);
  return report;
}

}  // namespace cell
