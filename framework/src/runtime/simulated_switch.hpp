#pragma once

#include <cstdint>
#include <string_view>

namespace troupe::detail {

// A StopSwitch or a HoldSwitch, as a simulation operates it.
class SimulatedSwitch {
 public:
  SimulatedSwitch(const SimulatedSwitch&) = delete;
  SimulatedSwitch& operator=(const SimulatedSwitch&) = delete;

  [[nodiscard]] virtual std::string_view label() const noexcept = 0;
  [[nodiscard]] virtual bool is_hold() const noexcept = 0;
  [[nodiscard]] virtual bool has_cause() const noexcept = 0;

  // Sets it, and returns a number for `release`, which is never 0.
  [[nodiscard]] virtual std::uint64_t press() = 0;
  // Clears it, unless the program has set or cleared it since.
  virtual void release(std::uint64_t cause) = 0;

 protected:
  SimulatedSwitch() = default;
  ~SimulatedSwitch() = default;
};

}  // namespace troupe::detail
