#include "plant/modbus_plant.hpp"

#include <cerrno>
#include <thread>
#include <utility>

namespace cell {

namespace coil = modbus::coil;
namespace input = modbus::input;

ModbusPlant::ModbusPlant(Address address, std::chrono::milliseconds timeout)
    : address_{std::move(address)},
      timeout_{timeout},
      context_{modbus_new_tcp_pi(address_.host.c_str(), std::to_string(address_.port).c_str())} {
  if (!context_) throw PlantError{address_.text() + " is not an address that Modbus can use"};
  const auto seconds = static_cast<std::uint32_t>(timeout / std::chrono::seconds{1});
  const auto microseconds = static_cast<std::uint32_t>(timeout.count() % 1000 * 1000);
  modbus_set_response_timeout(context_.get(), seconds, microseconds);
  modbus_set_byte_timeout(context_.get(), 0, 0);  // So that the timeout is for the whole reply.
  connect();
  if (const std::uint16_t version = read_inputs()[input::version]; version != modbus::map_version) {
    disconnect();
    throw PlantError{address_.text() + " has register map version " + std::to_string(version) +
                     ", but this controller knows only version 1"};
  }
  check(modbus_write_register(context_.get(), modbus::holding::claim, 1), "claim");
  inputs_ = read_inputs();
  // The magnets may be holding blanks.
  check(modbus_read_bits(context_.get(), coil::magnets, magnets.size(), &coils_[coil::magnets]),
        "read from");
}

void ModbusPlant::connect() {
  check(modbus_connect(context_.get()), "connect to");
  connected_ = true;
}

void ModbusPlant::disconnect() noexcept {
  connected_ = false;
  modbus_close(context_.get());
}

void ModbusPlant::reconnect() {
  const auto deadline = std::chrono::steady_clock::now() + timeout_;
  while (modbus_connect(context_.get()) != 0) {
    if (std::chrono::steady_clock::now() >= deadline) check(-1, "connect to");
    std::this_thread::sleep_for(timeout_ / 20);
  }
  connected_ = true;
  const auto steps_missed = [&] {
    const Inputs now = read_inputs();
    const auto steps = static_cast<std::uint16_t>(now[input::steps] - inputs_[input::steps]);
    if (now[input::instance] == inputs_[input::instance] && steps <= 1) return steps;
    disconnect();
    throw PlantReplaced{"the plant at " + address_.text() +
                        " has been restarted, or driven by another controller"};
  };
  // The claim closes the old connection, so that none of its writes can land after the second look.
  steps_missed();
  check(modbus_write_register(context_.get(), modbus::holding::claim, 1), "claim");
  if (steps_missed() == 0) return;
  ++inputs_[input::steps];
  // Only the first of a run of unanswered steps can have had motors on.
  missed_a_step_ |= first_unanswered_;
  if (adding_unanswered_) coils_[coil::add_blank] = 0;
}

Reply ModbusPlant::step(std::span<const Command> commands) {
  for (const Command command : commands) {
    apply(command, speeds_);
    for (std::size_t i = 0; i < magnets.size(); ++i) {
      if (const auto [on, off] = magnets.at(i); command == on || command == off)
        coils_.at(coil::magnets + i) = command == on ? 1 : 0;
    }
    if (command == Command::blank_add) coils_[coil::add_blank] = 1;
  }
  const bool was_connected = connected_;
  if (!was_connected) reconnect();
  first_unanswered_ = was_connected;
  adding_unanswered_ = coils_[coil::add_blank] != 0;
  write_coils();
  check(modbus_write_register(context_.get(), modbus::holding::step,
                              static_cast<std::uint16_t>(inputs_[input::steps] + 1)),
        "write to");
  Reply reply = reply_from(read_inputs());
  coils_[coil::add_blank] = 0;
  return reply;
}

void ModbusPlant::shut_down() noexcept try {
  speeds_ = {};
  coils_[coil::add_blank] = 0;
  if (connected_) write_coils();
} catch (const PlantError&) {
  return;  // The plant stops them itself when it hears nothing.
}

void ModbusPlant::write_coils() {
  for (std::size_t i = 0; i < motors.size(); ++i) {
    coils_.at(2 * i) = speeds_.at(i) > 0 ? 1 : 0;
    coils_.at(2 * i + 1) = speeds_.at(i) < 0 ? 1 : 0;
  }
  check(modbus_write_bits(context_.get(), 0, coil::count, coils_.data()), "write to");
}

ModbusPlant::Inputs ModbusPlant::read_inputs() {
  Inputs inputs{};
  check(modbus_read_input_registers(context_.get(), 0, input::count, inputs.data()), "read from");
  return inputs;
}

void ModbusPlant::check(int result, const char* action) {
  if (result >= 0) return;
  const std::string why = modbus_strerror(errno);
  disconnect();
  throw LinkError{std::string{"cannot "} + action + " the plant at " + address_.text() + ": " +
                  why};
}

Reply ModbusPlant::reply_from(const Inputs& inputs) {
  Reply reply{
      .sensors = {}, .violations = {}, .missed_a_step = std::exchange(missed_a_step_, false)};
  for (std::size_t i = 0; i < switches.size(); ++i)
    reply.sensors.*switches.at(i) = ((inputs[input::switches] >> i) & 1) != 0;
  for (std::size_t i = 0; i < gauges.size(); ++i) {
    reply.sensors.*gauges.at(i) =
        static_cast<std::int16_t>(inputs.at(input::gauges + i)) / modbus::gauge_scales.at(i);
  }
  if (inputs[input::violations] != inputs_[input::violations]) {
    const int code = inputs[input::last_error];
    reply.violations.push_back(
        code != 0 ? fzi_error(code)
                  : Violation{0, "a safety rule was broken; the plant's own report says which"});
  }
  inputs_ = inputs;
  return reply;
}

}  // namespace cell
