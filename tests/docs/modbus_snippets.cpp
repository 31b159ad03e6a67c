// What the code in docs/modbus.md takes for granted. It is compiled, and not run.

#include <stdexcept>
#include <troupe/modbus.hpp>
#include <troupe/troupe.hpp>

namespace modbus_snippets {

using namespace std::chrono_literals;

void oven() {
#include "modbus_1.inc"
}

using troupe::modbus::Table;

#include "modbus_2.inc"

}  // namespace modbus_snippets
