#include "shift.hpp"

#include <thread>

namespace cell {
namespace {

using namespace std::chrono_literals;

constexpr auto longest_standstill = 60s;
constexpr auto time_between_reconnections = 10ms;

}  // namespace

Shift::Shift(Plant& plant, Ledger& ledger, std::size_t presses, std::size_t threads, Side side,
             troupe::cluster::Node* node)
    : plant_{plant},
      ledger_{ledger},
      driver_{CellDriver::connect(plant, signals_)},
      scan_{*driver_, driver_->scan_options()},
      machine{signals_, connect()},
      controller{machine, ledger, presses, threads, side, node} {}

Lag Shift::connect() {
  driver_->check();
  for (std::size_t i = 0; i < switches.size(); ++i)
    scan_.debounce(signals_.is_on(nth(Part::press_bottom, i)), driver_->debounce_time());
  return driver_->lag();
}

void Shift::await_players() {
  if (driver_->plant_waits()) {
    controller.settle();
    const bool should_work = !machine.halted() && !machine.hold.held();
    if (should_work && !machine.await_work(longest_standstill)) notice_standstill();
    return;
  }
  await_tick();
  if (machine.hold.held() || machine.await_work(0s)) busy_at_ = tick_;
  if (!machine.halted() && tick_ - busy_at_ > longest_standstill) notice_standstill();
}

void Shift::toggle_hold() {
  if (machine.hold.held()) {
    machine.hold.resume();
  } else {
    machine.hold.hold();
  }
  if (driver_->plant_waits()) controller.settle();
}

bool Shift::await_compensations() {
  if (!driver_->plant_waits()) {
    await_tick();
    return true;
  }
  controller.settle();
  return machine.await_work(1ms);
}

void Shift::await_tick() {
  tick_ = std::max(tick_ + driver_->scan_options().period.length(), troupe::now());
  troupe::sleep_until(tick_);
}

void Shift::notice_standstill() {
  if (ledger_.lost.blanks().size() < Ledger::blanks)
    throw std::runtime_error{"the controller has hung"};
  machine.halt(Alarm{"every blank has been lost"});
}

void Shift::scan() {
  if (abandoned_) return;
  const bool succeeded = scan_.step();
  try {
    driver_->check();
  } catch (const PlantReplaced& error) {
    machine.halt(Alarm{error.what()});
    machine.close();
    abandoned_ = true;
    return;
  }
  if (succeeded) return link_lost_at_.reset();
  notice_lost_link();
}

// A link is mended in real time, even if the players' clock is simulated.
void Shift::notice_lost_link() {
  const auto time = std::chrono::steady_clock::now();
  if (!link_lost_at_) link_lost_at_ = time;
  if (time - *link_lost_at_ < plant_.patience()) {
    if (driver_->plant_waits()) std::this_thread::sleep_for(time_between_reconnections);
    return;
  }
  const std::string& why = driver_->last_link_error();
  machine.halt(Alarm{why.empty() ? "the controller cannot keep up with the plant" : why});
  machine.close();
  abandoned_ = true;
}

bool Shift::has_news() {
  return std::exchange(steps_seen_, driver_->steps()) != driver_->steps() || link_lost_at_;
}

}  // namespace cell
