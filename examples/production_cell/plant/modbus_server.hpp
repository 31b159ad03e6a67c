#pragma once

#include <chrono>
#include <list>
#include <vector>

#include "address.hpp"
#include "plant/builtin_plant.hpp"
#include "plant/modbus_map.hpp"

namespace cell {

// Serves the built-in plant over Modbus TCP, on the calling thread. No client can make it wait.
class ModbusServer {
 public:
  // It stops the motors when nothing has been written for the `silence`. Throws PlantError.
  ModbusServer(BuiltinPlant& plant, const Address& address, std::chrono::milliseconds silence);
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

  void admit();
  void receive(Client& client);
  void answer(Client& client, std::span<const std::uint8_t> frame);
  void hang_up(Client& client);
  void take_step();
  void stop_motors();
  void publish();

  BuiltinPlant& plant_;
  Address address_;
  const std::chrono::milliseconds silence_;
  modbus::Context context_;
  std::unique_ptr<modbus_mapping_t, modbus::Free> map_;
  int listener_ = -1;
  std::list<Client> clients_;
  const Client* owner_ = nullptr;
  std::chrono::steady_clock::time_point last_write_;
  std::vector<Violation> violations_;  // The first 100.
};

}  // namespace cell
