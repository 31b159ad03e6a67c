#pragma once

#include <string>

#include "troupe/time.hpp"

namespace troupe::modbus {

// Connects a TCP socket that does not block, for the caller to close. Throws Error with the reason.
//
// modbus_connect will not do: it gives up when a signal arrives, and reports an unknown host or an
// unreachable one as a refused connection.
[[nodiscard]] int open_socket(const std::string& host, int port, Duration timeout);

}  // namespace troupe::modbus
