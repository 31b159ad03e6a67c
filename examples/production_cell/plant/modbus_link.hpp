#pragma once

#include <deque>
#include <troupe/modbus.hpp>

#include "address.hpp"
#include "plant/modbus_map.hpp"

namespace cell {

// The register map, bound to Troupe's Modbus driver. Each connection claims the plant, which closes
// the one before, so that none of its writes can land later. Its functions throw PlantError.
class ModbusLink : private troupe::modbus::Driver {
 public:
  // Connects, and moves nothing.
  ModbusLink(const Address& address, std::chrono::milliseconds timeout);

  [[nodiscard]] bool is_free_running() const { return step_length_.count() > 0; }
  [[nodiscard]] std::chrono::microseconds step_length() const { return step_length_; }
  [[nodiscard]] std::size_t presses() const { return presses_; }

  // Reads the coils and the input registers.
  void refresh();
  // As of then.
  [[nodiscard]] map::Coils coils() const;
  [[nodiscard]] std::uint16_t steps() const { return steps_.get(); }
  // With the violations since the last call.
  [[nodiscard]] Reply take_reply();

  void write_coils(const map::Coils& coils);
  void ask_for_step(std::uint16_t number);

  // From now on, a plant that has taken more than one step past this is somebody else's.
  void expect_steps(std::uint16_t steps) { expected_steps_ = steps; }

  const std::string where;  // "the plant at HOST:PORT"
  const std::chrono::milliseconds timeout;

 private:
  void on_connect() override;
  void require_same_plant();
  void bind_map();
  [[nodiscard]] int fetch_register(int address);
  template <class Request>
  void attempt(const Request& request);

  std::optional<int> instance_;
  std::optional<std::uint16_t> expected_steps_;
  std::chrono::microseconds step_length_{0};
  std::size_t presses_ = 1;
  std::uint16_t violations_reported_ = 0;

  troupe::Input<std::uint16_t> steps_{"steps"};
  troupe::Input<std::uint16_t> violations_{"violations"};
  troupe::Input<int> last_error_{"last error"};
  std::deque<troupe::Input<bool>> switches_;
  std::deque<troupe::Input<double>> gauges_;
  std::deque<troupe::Input<bool>> coils_read_;
  std::deque<troupe::Output<bool>> coils_written_;
};

}  // namespace cell
