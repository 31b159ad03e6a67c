#include "modbus/connection.hpp"

#include <algorithm>
#include <cerrno>
#include <limits>
#include <new>
#include <system_error>

#include "modbus/socket.hpp"
#include "runtime/text.hpp"

namespace troupe::modbus {

int most_in_request(Table table, Direction direction) noexcept {
  if (direction == Direction::read)
    return holds_bits(table) ? MODBUS_MAX_READ_BITS : MODBUS_MAX_READ_REGISTERS;
  return holds_bits(table) ? MODBUS_MAX_WRITE_BITS : MODBUS_MAX_WRITE_REGISTERS;
}

void Connection::CloseAndFree::operator()(modbus_t* context) const noexcept {
  modbus_close(context);
  modbus_free(context);
}

Connection::Connection(Options options, std::string name)
    : options_{std::move(options)},
      name_{std::move(name)},
      context_{modbus_new_tcp(nullptr, options_.port)} {
  if (!context_) throw std::bad_alloc{};
  const std::chrono::nanoseconds longest =
      std::chrono::seconds{std::numeric_limits<std::int32_t>::max()};
  const auto timeout =
      std::chrono::ceil<std::chrono::microseconds>(std::min(options_.timeout.length(), longest));
  const auto seconds = std::chrono::floor<std::chrono::seconds>(timeout);
  modbus_set_response_timeout(context_.get(), static_cast<std::uint32_t>(seconds.count()),
                              static_cast<std::uint32_t>((timeout - seconds).count()));
  // Otherwise each byte of a reply would start the clock again.
  modbus_set_byte_timeout(context_.get(), 0, 0);
}

void Connection::open() {
  try {
    modbus_set_socket(context_.get(), open_socket(options_.host, options_.port, options_.timeout));
  } catch (const Error& error) {
    fail(std::string{"cannot connect: "} + error.what());
  }
}

void Connection::fail(const std::string& why) {
  close();
  throw LinkError{name_ + ": " + why};
}

Status Connection::transfer(Direction direction, const Range& range,
                            std::span<std::uint16_t> words) noexcept {
  modbus_set_slave(context_.get(), range.unit);
  errno = 0;
  const int done =
      direction == Direction::read ? request_read(range, words) : request_write(range, words);
  if (done == range.count) return {};
  const Status status{done < 0 && errno != 0 ? errno : EMBBADDATA};
  if (!status.refused()) close();
  return status;
}

int Connection::request_read(const Range& range, std::span<std::uint16_t> words) noexcept {
  modbus_t* const context = context_.get();
  if (range.table == Table::holding_register)
    return modbus_read_registers(context, range.address, range.count, words.data());
  if (range.table == Table::input_register)
    return modbus_read_input_registers(context, range.address, range.count, words.data());
  const auto read_bits = range.table == Table::coil ? modbus_read_bits : modbus_read_input_bits;
  const int done = read_bits(context, range.address, range.count, bits_.data());
  std::copy_n(bits_.begin(), range.count, words.begin());
  return done;
}

int Connection::request_write(const Range& range, std::span<const std::uint16_t> words) noexcept {
  modbus_t* const context = context_.get();
  if (range.table == Table::holding_register) {
    if (range.count == 1) return modbus_write_register(context, range.address, words[0]);
    return modbus_write_registers(context, range.address, range.count, words.data());
  }
  if (range.count == 1) return modbus_write_bit(context, range.address, words[0]);
  std::ranges::transform(words.first(static_cast<std::size_t>(range.count)), bits_.begin(),
                         [](std::uint16_t word) { return static_cast<std::uint8_t>(word); });
  return modbus_write_bits(context, range.address, range.count, bits_.data());
}

std::string Connection::explain(Status status) const {
  if (status.error == ETIMEDOUT) return "no reply within " + detail::to_text(options_.timeout);
  if (status.error < MODBUS_ENOBASE) return std::generic_category().message(status.error);
  if (!status.refused()) return "the reply was malformed, or was not to that request";
  return "the device answered with exception " + std::to_string(status.error - MODBUS_ENOBASE) +
         " (" + modbus_strerror(status.error) + ")" +
         (status.illegal() ? "; check the point against its manual" : "");
}

}  // namespace troupe::modbus
