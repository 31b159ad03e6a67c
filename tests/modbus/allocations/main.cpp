// Counts what a driver allocates once it has settled. It is a program of its own because it
// replaces operator new. Its argument is the port of a server on loopback.
#include <cstdlib>
#include <iostream>
#include <troupe/modbus.hpp>

namespace {
thread_local long allocations = 0;
}

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  void* const block = std::malloc(size);
  if (block == nullptr) throw std::bad_alloc{};
  return block;
}
[[gnu::noinline]] void operator delete(void* block) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/) noexcept {
  std::free(block);
}

int main(int argc, char** argv) {
  using troupe::modbus::Format;
  using troupe::modbus::Table;
  if (argc != 2) return 2;
  troupe::Output<double> speed{"speed"};
  troupe::Input<double> echo{"echo"};
  troupe::Output<bool> magnet{"magnet", false, troupe::OnFailure::keep_value};
  troupe::Output<bool> lamp{"lamp"};
  troupe::Input<bool> door{"door"};
  troupe::modbus::Driver driver{{.port = std::stoi(argv[1]), .timeout = std::chrono::minutes{10}}};
  driver.bind(speed, {Table::holding_register, 0, Format::float32});
  driver.bind(echo, {Table::holding_register, 0, Format::float32});
  driver.bind(magnet, {Table::coil, 0});
  driver.bind(lamp, {Table::coil, 1});
  driver.bind(door, {Table::discrete_input, 0});
  const auto cycle = [&](int number) {
    driver.read();
    speed.set(number);
    driver.write();
  };
  cycle(0);
  const long before = allocations;
  for (int number = 1; number <= 20; ++number) cycle(number);
  const long steady = allocations - before;
  std::cout << steady << " allocations\n";
  return before > 0 && echo.get() == 19 ? 0 : 1;
}
