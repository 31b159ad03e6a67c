// Moves an axis to its switch. Given HOST PORT [TIMEOUT_MS], it drives a real one over Modbus TCP.
// With no arguments, the explorer tests that same code against a simulated axis.
#include <charconv>
#include <iostream>
#include <stdexcept>
#include <troupe/modbus.hpp>
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>

using namespace std::chrono_literals;

constexpr int switch_mm = 4;
constexpr int overtravel_mm = 6;  // By here, the switch should have closed.
constexpr int end_stop_mm = 9;

struct Axis {
  troupe::Input<int> position{"position"};
  troupe::Input<bool> at_switch{"at switch"};
  troupe::Output<bool> motor{"motor", false};
};

void seek_switch(troupe::Act& /*act*/, Axis& axis) {
  const auto running = axis.motor.drive(true);  // Off again, however this function ends.
  const auto done = [&] { return axis.at_switch.get() || axis.position.get() >= overtravel_mm; };
  troupe::wait_until(done, 60s);
  if (!axis.at_switch.get()) throw std::runtime_error{"the switch is dead"};
}

// The control program, for any driver. Returns what happened.
std::string control(Axis& axis, troupe::Driver& driver, troupe::Duration stall_limit) {
  const troupe::Role<Axis> mover{"mover"};
  const troupe::Interaction seek = troupe::define("seek").role(mover, seek_switch).build();
  troupe::Scan scan{driver, {.period = 10ms, .stall_limit = stall_limit}};
  troupe::Runtime runtime{{.threads = 1}};
  runtime.spawn("scan", [&] { scan.run(); });
  std::string result = "arrived";
  try {
    seek.play(mover, axis);
  } catch (const troupe::Aborted& aborted) {
    result = aborted.what();
  }
  troupe::sleep_for(100ms);  // The machine's other work, which a motor left on would not survive.
  return result;
}

// It moves 1 mm in each scan while its motor is on.
struct SimulatedAxis : troupe::Driver, Axis {
  explicit SimulatedAxis(bool works) : Driver{"simulated axis"}, switch_works{works} {
    serve(position);
    serve(at_switch);
    serve(motor);
  }
  void read() override {
    if (moving) ++mm;
    position.publish(mm);
    at_switch.publish(switch_works && mm >= switch_mm);
  }
  void write() override { moving = motor.get(); }
  [[nodiscard]] bool blocks() const override { return false; }

  const bool switch_works;
  bool moving = false;
  int mm = 0;
};

void never_hits_the_end_stop() {
  for (const bool switch_works : {true, false}) {
    SimulatedAxis axis{switch_works};
    control(axis, axis, 100ms);
    if (axis.mm >= end_stop_mm) throw std::runtime_error{"the axis hit its end stop"};
  }
}

int number_in(const std::string& text) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc{} || *end != '\0') throw std::invalid_argument{text + " is not a number"};
  return number;
}

int main(int argc, char** argv) try {
  if (argc == 1) {
    const auto fault = std::make_exception_ptr(std::runtime_error{"an injected fault"});
    const auto result = troupe::testing::explore(never_hits_the_end_stop, {.inject = {fault}});
    std::cout << result.summary << '\n';
    return result ? 0 : 1;
  }
  if (argc == 2 || argc > 4) throw std::invalid_argument{"give HOST PORT [TIMEOUT_MS], or nothing"};
  using troupe::modbus::Table;
  Axis axis;
  const int port = number_in(argv[2]);
  const std::chrono::milliseconds timeout{argc == 4 ? number_in(argv[3]) : 200};
  troupe::modbus::Driver driver{{.host = argv[1], .port = port, .timeout = timeout}};
  driver.bind(axis.position, {.table = Table::input_register, .address = 0, .scale = 0.1});
  driver.bind(axis.at_switch, {.table = Table::discrete_input, .address = 0});
  driver.bind(axis.motor, {.table = Table::coil, .address = 0});
  const std::string result = control(axis, driver, timeout);
  std::cout << result << '\n';
  return result == "arrived" ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
