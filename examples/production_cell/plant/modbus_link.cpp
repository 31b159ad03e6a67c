#include "plant/modbus_link.hpp"

namespace cell {
namespace {

using troupe::modbus::Format;
using troupe::modbus::Point;
using Area = troupe::modbus::Table;

Point unsigned_register(int address) { return {Area::input_register, address, Format::uint16}; }

}  // namespace

template <class Request>
void ModbusLink::attempt(const Request& request) {
  try {
    request();
  } catch (const troupe::modbus::LinkError& error) {
    throw LinkError{"cannot reach " + where + ": " + error.what()};
  }
}

ModbusLink::ModbusLink(const Address& address, std::chrono::milliseconds its_timeout)
    : Driver{{.host = address.host, .port = address.port, .unit = 255, .timeout = its_timeout}},
      where{"the plant at " + address.text()},
      timeout{its_timeout} {
  attempt([this] {
    presses_ = fetch_register(map::input::presses) == 2 ? 2 : 1;
    if (fetch_register(map::input::version) == map::free_running_version) {
      const Point length{Area::input_register, map::input::step_microseconds, Format::uint32};
      step_length_ = std::chrono::microseconds{static_cast<std::int64_t>(fetch(length))};
      if (step_length_ < std::chrono::microseconds{100})
        throw PlantError{where + " says that its steps take less than 100 µs"};
    }
  });
  bind_map();
  refresh();
  violations_reported_ = violations_.get();
}

void ModbusLink::bind_map() {
  bind(steps_, unsigned_register(map::input::steps));
  bind(violations_, unsigned_register(map::input::violations));
  bind(last_error_, unsigned_register(map::input::last_error));
  for (std::size_t i = 0; i < switches.size(); ++i) {
    Point point = unsigned_register(map::input::switches);
    point.bit = static_cast<int>(i);
    bind(switches_.emplace_back(std::string{to_string(nth(Part::press_bottom, i))}), point);
  }
  for (std::size_t i = 0; i < gauges.size(); ++i) {
    const auto [address, counts] =
        (is_free_running() ? map::fine_gauges : map::coarse_gauges).at(i);
    bind(gauges_.emplace_back(std::string{to_string(nth(Part::arm1_gauge, i))}),
         {.table = Area::input_register, .address = address, .scale = 1 / counts});
  }
  for (int address = 0; address < map::coil::count; ++address) {
    const std::string name = "coil " + std::to_string(address);
    bind(coils_read_.emplace_back(name), {Area::coil, address});
    bind(coils_written_.emplace_back(name), {Area::coil, address});
  }
}

// It looks before the claim so as not to cut off another plant's controller.
void ModbusLink::on_connect() {
  require_same_plant();
  store({Area::holding_register, map::holding::claim}, 1);
}

void ModbusLink::require_same_plant() {
  const int version = fetch_register(map::input::version);
  if (!instance_ && version != map::lockstep_version && version != map::free_running_version) {
    throw PlantError{where + " has register map version " + std::to_string(version) +
                     ", but this controller knows only versions 1 and 2"};
  }
  const int instance = fetch_register(map::input::instance);
  const auto steps = static_cast<std::uint16_t>(fetch_register(map::input::steps));
  const bool has_moved_on =
      expected_steps_ && static_cast<std::uint16_t>(steps - *expected_steps_) > 1;
  if (instance != instance_.value_or(instance) || has_moved_on)
    throw PlantReplaced{where + " has been restarted, or driven by another controller"};
  instance_ = instance;
}

int ModbusLink::fetch_register(int address) {
  return static_cast<int>(fetch(unsigned_register(address)));
}

void ModbusLink::refresh() {
  attempt([this] { read(); });
}

map::Coils ModbusLink::coils() const {
  map::Coils coils{};
  for (std::size_t i = 0; i < coils.size(); ++i) coils.at(i) = coils_read_[i].get();
  return coils;
}

Reply ModbusLink::take_reply() {
  Reply reply;
  for (std::size_t i = 0; i < switches.size(); ++i)
    reply.sensors.*switches.at(i) = switches_[i].get();
  for (std::size_t i = 0; i < gauges.size(); ++i) reply.sensors.*gauges.at(i) = gauges_[i].get();
  if (std::exchange(violations_reported_, violations_.get()) == violations_.get()) return reply;
  const int code = last_error_.get();
  reply.violations.push_back(
      code != 0 ? fzi_error(code)
                : Violation{0, "a safety rule was broken; the plant's own report says which"});
  return reply;
}

void ModbusLink::write_coils(const map::Coils& coils) {
  for (std::size_t i = 0; i < coils.size(); ++i) adopt(coils_written_[i], coils.at(i));
  attempt([this] { write(); });
}

void ModbusLink::ask_for_step(std::uint16_t number) {
  attempt([&] { store({Area::holding_register, map::holding::step, Format::uint16}, number); });
}

}  // namespace cell
