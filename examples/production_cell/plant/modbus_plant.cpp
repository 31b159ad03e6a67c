#include "plant/modbus_plant.hpp"

#include <thread>
#include <utility>

namespace cell {

using std::chrono::steady_clock;
using namespace std::chrono_literals;

std::unique_ptr<Plant> plant_behind(std::unique_ptr<ModbusLink> link) {
  if (link->is_free_running()) return std::make_unique<FreeRunningModbusPlant>(std::move(link));
  return std::make_unique<LockstepModbusPlant>(std::move(link));
}

LockstepModbusPlant::LockstepModbusPlant(std::unique_ptr<ModbusLink> link)
    : link_{std::move(link)}, steps_{link_->steps()} {
  link_->expect_steps(steps_);
}

template <class Test>
void LockstepModbusPlant::confirm(const char* what, const Test& test) {
  const steady_clock::time_point deadline = steady_clock::now() + link_->timeout;
  for (link_->refresh(); !test(); link_->refresh()) {
    if (steady_clock::now() >= deadline) throw LinkError{link_->where + " has not taken " + what};
    std::this_thread::sleep_for(200us);
  }
}

Reply LockstepModbusPlant::step(const Actuators& actuators) {
  // A plant that has heard nothing for a while has turned its motors off.
  const bool may_have_stopped = steady_clock::now() - stepped_at_ > 5ms;
  if (failures_in_a_row_++ > 0 || may_have_stopped) find_out_what_happened();

  const map::Coils coils = map::coils_for(actuators, link_->coils());
  if (coils != link_->coils()) {
    link_->write_coils(coils);
    confirm("its coils", [&] { return link_->coils() == coils; });
  }
  const auto next = static_cast<std::uint16_t>(steps_ + 1);
  asked_with_motors_on_ = actuators.speeds != Speeds{};
  link_->ask_for_step(next);
  confirm("its step", [&] { return link_->steps() == next; });

  steps_ = next;
  link_->expect_steps(steps_);
  asked_with_motors_on_ = false;
  failures_in_a_row_ = 0;
  stepped_at_ = steady_clock::now();
  Reply reply = link_->take_reply();
  reply.missed_a_step = std::exchange(missed_a_step_, false);
  return reply;
}

void LockstepModbusPlant::find_out_what_happened() {
  link_->refresh();
  if (link_->steps() == steps_) return;
  if (link_->steps() != static_cast<std::uint16_t>(steps_ + 1))
    throw PlantReplaced{link_->where + " has been driven by another controller"};
  missed_a_step_ |= std::exchange(asked_with_motors_on_, false);
  link_->expect_steps(++steps_);
}

void LockstepModbusPlant::shut_down() noexcept try {
  if (failures_in_a_row_ == 0) link_->write_coils(map::coils_for({}, link_->coils()));
} catch (const PlantError&) {
  return;  // The plant stops them itself when it hears nothing.
}

Reply FreeRunningModbusPlant::observe() {
  link_->refresh();
  return link_->take_reply();
}

void FreeRunningModbusPlant::obey(const Actuators& actuators) {
  coils_ = map::coils_for(actuators, coils_);
  link_->write_coils(coils_);
}

}  // namespace cell
