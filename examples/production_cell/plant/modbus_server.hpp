#pragma once

#include <modbus.h>

#include <chrono>
#include <list>
#include <memory>
#include <span>
#include <vector>

#include "address.hpp"
#include "plant/clocked_plant.hpp"
#include "plant/modbus_map.hpp"

namespace cell {

// Serves the built-in plant over Modbus TCP, on the calling thread. No client can make it wait.
class ModbusServer {
 public:
  // Both throw PlantError. In lockstep it stops the motors when nothing has been written for the
  // `silence`; a free-running plant does that itself.
  ModbusServer(BuiltinPlant& plant, const Address& address, std::chrono::milliseconds silence)
      : ModbusServer{plant, nullptr, address, silence} {}
  ModbusServer(ClockedPlant& plant, const Address& address)
      : ModbusServer{plant.model, &plant, address, {}} {}
  ~ModbusServer();
  ModbusServer(const ModbusServer&) = delete;
  ModbusServer& operator=(const ModbusServer&) = delete;

  // Deals with what has arrived, after waiting up to 20 ms for something.
  void poll();

  [[nodiscard]] const Address& address() const { return address_; }
  [[nodiscard]] const std::vector<Violation>& violations() const { return violations_; }

 private:
  struct Client {
    int socket = -1;  // Negative once it is closed.
    std::vector<std::uint8_t> unread = {};
  };

  struct Free {
    void operator()(modbus_t* context) const noexcept { modbus_free(context); }
    void operator()(modbus_mapping_t* mapping) const noexcept { modbus_mapping_free(mapping); }
  };

  ModbusServer(BuiltinPlant& plant, ClockedPlant* clocked, const Address& address,
               std::chrono::milliseconds silence);
  void admit();
  void receive(Client& client);
  void answer(Client& client, std::span<const std::uint8_t> frame);
  void hang_up(Client& client);
  void act_on_write();
  [[nodiscard]] Actuators take_coils();
  void stop_motors();
  void notice_silence();
  void publish(Reply reply);

  BuiltinPlant& plant_;
  ClockedPlant* const clocked_;  // Null in lockstep.
  Address address_;
  const std::chrono::milliseconds silence_;
  std::unique_ptr<modbus_t, Free> context_;
  std::unique_ptr<modbus_mapping_t, Free> map_;
  int listener_ = -1;
  std::list<Client> clients_;
  const Client* owner_ = nullptr;
  std::chrono::steady_clock::time_point last_write_;
  std::vector<Violation> violations_;  // The first 100.
};

}  // namespace cell
