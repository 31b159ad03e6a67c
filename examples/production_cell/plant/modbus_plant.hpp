#pragma once

#include <chrono>
#include <optional>

#include "address.hpp"
#include "plant/modbus_map.hpp"

namespace cell {

// A plant at the other end of a Modbus TCP link.
//
// After a timeout a connection's replies are out of step, and a write may or may not have been
// applied. So any error closes it, and the next step reconnects and reads back what happened.
class ModbusPlant final : public Plant {
 public:
  // Connects, and moves nothing. Throws PlantError.
  ModbusPlant(Address address, std::chrono::milliseconds timeout);
  ~ModbusPlant() override { disconnect(); }
  ModbusPlant(const ModbusPlant&) = delete;
  ModbusPlant& operator=(const ModbusPlant&) = delete;

  [[nodiscard]] Reply step(std::span<const Command> commands) override;
  void shut_down() noexcept override;

  [[nodiscard]] std::size_t presses() const { return inputs_[modbus::input::presses]; }

 private:
  using Inputs = std::array<std::uint16_t, modbus::input::count>;

  void connect();
  void reconnect();
  void disconnect() noexcept;
  void write_coils();
  [[nodiscard]] Inputs read_inputs();
  void check(int result, const char* action);
  [[nodiscard]] Reply reply_from(const Inputs& inputs);

  const Address address_;
  const std::chrono::milliseconds timeout_;
  modbus::Context context_;
  bool connected_ = false;
  Inputs inputs_{};  // As of the last reply.
  bool missed_a_step_ = false;
  // Of the step that was tried last.
  bool first_unanswered_ = false;
  bool adding_unanswered_ = false;

  Speeds speeds_{};
  std::array<std::uint8_t, modbus::coil::count> coils_{};
};

}  // namespace cell
