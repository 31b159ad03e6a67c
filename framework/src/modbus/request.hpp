#pragma once

#include <span>
#include <vector>

#include "modbus/binding.hpp"
#include "modbus/connection.hpp"

namespace troupe::modbus {

// Signals that travel together.
struct Request {
  Range range;
  std::vector<Binding*> bindings;
};

// Joins those that touch or overlap, as far as the protocol allows. It never splits one, and never
// bridges a gap, where a device may have nothing, or something that a read would disturb.
[[nodiscard]] std::vector<Request> merge(std::vector<Binding*> bindings, Direction direction);

// Fills in the `words` of every binding, or sends them. Throws LinkError, naming the signals at
// fault. What the device refuses does not keep the other outputs from it: they may be going safe.
void exchange(Connection& connection, Direction direction, std::span<const Request> requests);

}  // namespace troupe::modbus
