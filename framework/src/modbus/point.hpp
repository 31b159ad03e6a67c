#pragma once

#include <cstdint>
#include <string>

#include "troupe/modbus.hpp"

// What a Point means, and whether it makes sense.
namespace troupe::modbus {

enum class Direction : std::uint8_t { read, write };

// Neighbouring coils or registers of one device.
struct Range {
  int unit;
  Table table;
  int address;
  int count;

  [[nodiscard]] int end() const noexcept { return address + count; }
};

[[nodiscard]] constexpr bool holds_bits(Table table) noexcept {
  return table == Table::coil || table == Table::discrete_input;
}

[[nodiscard]] Range range_of(const Point& point, int default_unit) noexcept;

// Such as "holding registers 4 to 5 of unit 1".
[[nodiscard]] std::string describe(const Range& range);

// These say what is wrong and how to put it right. They are empty if nothing is.
[[nodiscard]] std::string fault_in_unit(int unit);
[[nodiscard]] std::string fault_in(const Point& point, Direction direction);

}  // namespace troupe::modbus
