#pragma once

#include <string>

#include "modbus/encoding.hpp"
#include "modbus/point.hpp"
#include "runtime/text.hpp"

namespace troupe::modbus {

// Such as `input "level"`.
[[nodiscard]] inline std::string describe(const detail::NumericSignal& signal) {
  return (signal.is_output() ? "output " : "input ") + detail::quoted(signal.name);
}

// A signal, and its place in a device.
struct Binding {
  detail::NumericSignal signal;
  Point point;
  Range range;

  // An output that keeps its value, while the device's has not been read.
  bool awaits_adoption = false;
  // What has been received or is about to be sent, in the device's terms and in the signal's.
  Words words{};
  double latest_value = 0;
  // Of an output: what it last adopted, or had in a write in which everything fitted.
  double last_good_value = 0;
};

[[nodiscard]] inline std::string describe(const Binding& binding) {
  return describe(binding.signal) + " at " + describe(binding.range);
}

}  // namespace troupe::modbus
