#pragma once

#include <modbus.h>

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "modbus/point.hpp"

namespace troupe::modbus {

// How a request ended.
struct Status {
  int error = 0;  // An errno, or one of libmodbus's.

  [[nodiscard]] bool ok() const noexcept { return error == 0; }
  // The device sent a proper exception reply, so requests and replies are still in step.
  [[nodiscard]] bool refused() const noexcept { return error >= EMBXILFUN && error <= EMBXGTAR; }
  // It was for an illegal function, address or value.
  [[nodiscard]] bool illegal() const noexcept { return error >= EMBXILFUN && error <= EMBXILVAL; }
};

// The most coils or registers that one request can carry.
[[nodiscard]] int most_in_request(Table table, Direction direction) noexcept;

// One connection to a server, which can be opened again and again.
class Connection {
 public:
  Connection(Options options, std::string name);

  [[nodiscard]] bool is_open() const noexcept { return modbus_get_socket(context_.get()) >= 0; }
  // Throws LinkError.
  void open();
  void close() noexcept { modbus_close(context_.get()); }
  // Closes it and throws LinkError.
  [[noreturn]] void fail(const std::string& why);

  // One request, with a word for each coil or register. Any failure but a refusal closes the
  // connection, so that a reply which is still on its way is lost with the socket.
  [[nodiscard]] Status transfer(Direction direction, const Range& range,
                                std::span<std::uint16_t> words) noexcept;
  [[nodiscard]] std::string explain(Status status) const;

 private:
  struct CloseAndFree {
    void operator()(modbus_t* context) const noexcept;
  };

  // These return what libmodbus does.
  [[nodiscard]] int request_read(const Range& range, std::span<std::uint16_t> words) noexcept;
  [[nodiscard]] int request_write(const Range& range,
                                  std::span<const std::uint16_t> words) noexcept;

  const Options options_;
  const std::string name_;
  const std::unique_ptr<modbus_t, CloseAndFree> context_;
  std::array<std::uint8_t, MODBUS_MAX_READ_BITS> bits_{};
};

}  // namespace troupe::modbus
