#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "troupe/modbus.hpp"

// Between a signal's value and what a device keeps for it.
namespace troupe::modbus {

// The registers of a point in order of address, or its bit as 0 or 1.
using Words = std::array<std::uint16_t, 2>;

[[nodiscard]] double decode(const Point& point, Words words) noexcept;

// These round to nearest, and give nothing if the value does not fit.
[[nodiscard]] std::optional<Words> encode(const Point& point, double value) noexcept;
[[nodiscard]] std::optional<double> narrow(const detail::NumberRange& type, double value) noexcept;

// Such as "70000 does not fit int16, which holds -32768 to 32767".
[[nodiscard]] std::string describe_misfit(const Point& point, double value);
[[nodiscard]] std::string describe_misfit(const detail::NumberRange& type, double value);

}  // namespace troupe::modbus
