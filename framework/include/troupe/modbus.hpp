#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "troupe/detail/numeric_signal.hpp"
#include "troupe/io.hpp"

// A driver for Modbus TCP. Link troupe::modbus.
namespace troupe::modbus {

enum class Table : std::uint8_t { coil, discrete_input, holding_register, input_register };

// How a number is kept in registers. Those of 32 bits take two.
enum class Format : std::uint8_t { int16, uint16, int32, uint32, float32 };

// Which half of a 32-bit number has the lower address.
enum class WordOrder : std::uint8_t { high_first, low_first };

// Where a signal is in a device, and how it is written there.
struct Point {
  Table table;
  int address;  // As it is sent, from 0 to 65,535. What a manual calls 40001 is usually 0.
  Format format = Format::int16;
  WordOrder word_order = WordOrder::high_first;
  // The signal's value is the device's number times `scale`, plus `offset`.
  double scale = 1;
  double offset = 0;
  // For an input: only this bit of a 16-bit register, from 0 for the lowest.
  std::optional<int> bit = std::nullopt;
  // If it is not the driver's own, as for a device behind a gateway.
  std::optional<int> unit = std::nullopt;
};

struct Options {
  std::string host = "127.0.0.1";
  int port = 502;
  int unit = 1;  // From 0 to 247, or 255.
  // For a connection to open, and for each whole reply.
  Duration timeout = std::chrono::milliseconds{500};
};

// The device could not be reached, did not answer in time or refused a request, or a value did not
// fit. The connection has been closed.
class LinkError : public Error {
 public:
  using Error::Error;
};

// Connects when it is first used, and again after any error, so that a late reply is never taken
// for a new one. Signals at neighbouring addresses share a request. Its calls block their thread,
// are not checkpoints, and must be made one at a time.
class Driver : public troupe::Driver {
 public:
  // Throws UsageError for bad options.
  explicit Driver(const Options& options);
  ~Driver() override;
  Driver(const Driver&) = delete;
  Driver& operator=(const Driver&) = delete;

  // T is a bool, a number or an enum. These throw UsageError, naming the signal, if the point does
  // not suit it, or if two outputs would share an address. The signal must outlive the driver's
  // use.
  template <class T>
  void bind(Input<T>& input, const Point& point);
  template <class T>
  void bind(Output<T>& output, const Point& point);

  // Both throw LinkError, naming the signals concerned. The first `read` that succeeds also gives
  // each output that keeps its value the one that the device has. `write` sends every output,
  // except one of those that has neither been read yet nor left its safe value.
  void read() override;
  void write() override;

 protected:
  // For a device that needs more than that. Use them only inside `read`, `write` and `on_connect`.

  // Called on each new connection, before any other request. If it throws, that is closed again.
  virtual void on_connect() {}
  // One request each. A single coil or register is stored with function 5 or 6.
  [[nodiscard]] double fetch(const Point& point);
  void store(const Point& point, double value);

 private:
  struct State;
  void check_binding(const detail::NumericSignal& signal, const Point& point) const;
  void add_binding(const detail::NumericSignal& signal, const Point& point);
  void ensure_connected();

  std::unique_ptr<State> state_;
};

template <class T>
void Driver::bind(Input<T>& input, const Point& point) {
  using Numeric = detail::Numeric<T>;
  const auto put = [](void* object, double value) {
    static_cast<Input<T>*>(object)->publish(Numeric::from_double(value));
  };
  const detail::NumericSignal signal{&input, input.name(), Numeric::range(), put};
  check_binding(signal, point);
  serve(input);
  add_binding(signal, point);
}

template <class T>
void Driver::bind(Output<T>& output, const Point& point) {
  using Numeric = detail::Numeric<T>;
  const auto put = [](void* object, double value) {
    adopt(*static_cast<Output<T>*>(object), Numeric::from_double(value));
  };
  detail::NumericSignal signal{&output, output.name(), Numeric::range(), put};
  signal.get = [](const void* object) {
    return Numeric::to_double(static_cast<const Output<T>*>(object)->get());
  };
  signal.safe_value = Numeric::to_double(output.safe_value());
  signal.keeps_value = output.on_failure() == OnFailure::keep_value;
  check_binding(signal, point);
  serve(output);
  add_binding(signal, point);
}

}  // namespace troupe::modbus
