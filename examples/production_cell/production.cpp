#include "production.hpp"

#include <limits>
#include <list>
#include <troupe/testing/simulate.hpp>

#include "shift.hpp"

namespace cell {
namespace {

constexpr std::int64_t warm_up_blanks = 10;

// Fills an order with one life of a controller.
class Overseer {
 public:
  Overseer(Shift& shift, const Order& order, Report& report)
      : shift_{shift}, order_{order}, report_{report} {}

  void work() {
    const Machine& machine = shift_.machine;
    for (shift_.await_players(); is_sound() && !machine.halted(); shift_.await_players()) {
      if (shift_.has_news()) oversee();
      if (!machine.halted()) scan();
    }
    // The first of these scans stops the motors, and the rest let compensations work.
    for (bool first = true; is_sound() && (shift_.controller.has_players() || first);
         first = false) {
      if (shift_.await_compensations() || first) scan();
    }
    report_.retries = shift_.controller.retries();
    report_.alarm = machine.alarm();
  }

 private:
  [[nodiscard]] bool is_sound() const { return report_.violations.empty(); }

  void scan() {
    shift_.scan();
    report_.steps = shift_.driver().steps();
    report_.violations = shift_.driver().violations();
  }

  void oversee() {
    report_.steps = shift_.driver().steps();
    count_forged();
    const Directive directive = order_.oversee ? order_.oversee(report_) : Directive::go_on;
    if (directive == Directive::emergency_stop) shift_.machine.halt(Alarm{"emergency stop"});
    if (directive == Directive::stop || report_.forged >= order_.blanks) shift_.machine.halt();
    if ((directive == Directive::hold) != shift_.machine.hold.held()) shift_.toggle_hold();
  }

  void count_forged() {
    report_.retries = shift_.controller.retries();
    if (shift_.controller.forged() == report_.forged) return;
    report_.forged = shift_.controller.forged();
    if (report_.forged == warm_up_blanks) warm_at_ = report_.steps;
    if (report_.forged <= warm_up_blanks) return;
    report_.steps_per_blank = static_cast<double>(report_.steps - warm_at_) /
                              static_cast<double>(report_.forged - warm_up_blanks);
  }

  Shift& shift_;
  const Order& order_;
  Report& report_;
  std::int64_t warm_at_ = 0;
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
    Shift shift{plant, ledger, order.presses, order.threads};
    shift.run([&] { Overseer{shift, order, report}.work(); });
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
