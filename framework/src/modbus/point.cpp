#include "modbus/point.hpp"

#include <cmath>

namespace troupe::modbus {
namespace {

constexpr int last_address = 65'535;
constexpr int last_unit = 247;
constexpr int unit_of_server_itself = 255;
constexpr int last_bit = 15;

int width_of(const Point& point) noexcept {
  return point.format == Format::int16 || point.format == Format::uint16 ? 1 : 2;
}

std::string name_of(Table table) {
  switch (table) {
    case Table::coil: return "coil";
    case Table::discrete_input: return "discrete input";
    case Table::holding_register: return "holding register";
    case Table::input_register: break;
  }
  return "input register";
}

std::string fault_in_bit_point(const Point& point) {
  const auto needless = [&](const char* option) {
    return "a " + name_of(point.table) + " is one bit, and takes no " + option +
           "; leave that out, or use a register";
  };
  if (point.format != Format::int16) return needless("format");
  if (point.word_order != WordOrder::high_first) return needless("word order");
  if (point.scale != 1) return needless("scale");
  if (point.offset != 0) return needless("offset");
  if (point.bit) return needless("bit number");
  return {};
}

std::string fault_in_register_point(const Point& point, Direction direction) {
  if (point.address + width_of(point) - 1 > last_address)
    return "a 32-bit value takes two registers, and 65535 is the last; give the lower address";
  if (point.scale == 0 || !std::isfinite(point.scale))
    return "the scale must be finite and not zero; use 1 for none";
  if (!std::isfinite(point.offset)) return "the offset must be finite; use 0 for none";
  if (!point.bit) return {};
  if (direction == Direction::write)
    return "one bit of a register cannot be written alone; write the whole register, or a coil";
  if (*point.bit < 0 || *point.bit > last_bit)
    return "the bit is " + std::to_string(*point.bit) + ", but must be from 0 to 15";
  if (width_of(point) != 1)
    return "a bit is taken from one 16-bit register; give that register, and no format";
  return {};
}

}  // namespace

Range range_of(const Point& point, int default_unit) noexcept {
  return {point.unit.value_or(default_unit), point.table, point.address, width_of(point)};
}

std::string describe(const Range& range) {
  std::string text = name_of(range.table) + (range.count == 1 ? " " : "s ");
  text += std::to_string(range.address);
  if (range.count != 1) text += " to " + std::to_string(range.end() - 1);
  return text + " of unit " + std::to_string(range.unit);
}

std::string fault_in_unit(int unit) {
  if ((unit >= 0 && unit <= last_unit) || unit == unit_of_server_itself) return {};
  return "the unit is " + std::to_string(unit) + ", but must be from 0 to 247, or 255";
}

std::string fault_in(const Point& point, Direction direction) {
  if (point.address < 0 || point.address > last_address) {
    return "the address is " + std::to_string(point.address) +
           ", but must be from 0 to 65535; what a manual calls 400001 is usually 0";
  }
  if (point.unit) {
    if (std::string fault = fault_in_unit(*point.unit); !fault.empty()) return fault;
  }
  const bool is_writable = point.table == Table::coil || point.table == Table::holding_register;
  if (direction == Direction::write && !is_writable)
    return name_of(point.table) + "s are read-only; use a coil or a holding register";
  if (holds_bits(point.table)) return fault_in_bit_point(point);
  return fault_in_register_point(point, direction);
}

}  // namespace troupe::modbus
