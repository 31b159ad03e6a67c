#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace cell {

struct Address {
  std::string host;
  std::uint16_t port = 0;

  // HOST:PORT or [HOST]:PORT, or a PORT on the loopback interface. Throws std::invalid_argument.
  [[nodiscard]] static Address parse(std::string_view text);
  [[nodiscard]] std::string text() const;
};

}  // namespace cell
