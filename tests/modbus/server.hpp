#pragma once

#include <gmock/gmock.h>

#include <optional>
#include <ostream>
#include <string>
#include <troupe/modbus.hpp>
#include <vector>

#include "support/process.hpp"
#include "support/worlds.hpp"

namespace modbus_test {

using namespace std::chrono_literals;
using support::message_from;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;
using troupe::Input;
using troupe::OnFailure;
using troupe::Output;
using troupe::UsageError;
using troupe::modbus::Driver;
using troupe::modbus::Format;
using troupe::modbus::LinkError;
using troupe::modbus::Point;
using troupe::modbus::Table;
using troupe::modbus::WordOrder;
using enum Table;

// A free port on loopback, which no other test can take while this lives. Nothing listens on it.
class ReservedPort {
 public:
  ReservedPort();
  ~ReservedPort();
  ReservedPort(const ReservedPort&) = delete;
  ReservedPort& operator=(const ReservedPort&) = delete;

  [[nodiscard]] int number() const noexcept { return number_; }
  [[nodiscard]] int socket() const noexcept { return socket_; }

 private:
  int socket_;
  int number_ = 0;
};

// A request, as the server saw it.
struct Seen {
  int function;
  int address;
  int count;
  int unit = 1;

  friend bool operator==(const Seen&, const Seen&) = default;
  friend std::ostream& operator<<(std::ostream& out, const Seen& seen) {
    return out << "function " << seen.function << " for " << seen.count << " at " << seen.address
               << " of unit " << seen.unit;
  }
};

// A process running server.py. It has units 0, 1, 2 and 255, which start as all zeros.
class Server {
 public:
  Server() { start(); }

  void start();
  void kill() { process_.reset(); }

  [[nodiscard]] int port() const noexcept { return port_.number(); }
  [[nodiscard]] troupe::modbus::Options options(troupe::Duration timeout = 10min) const {
    return {.port = port(), .timeout = timeout};
  }

  // Calls a method of its Controls.
  std::vector<int> tell(const std::string& command, const std::vector<int>& arguments = {});

  void set(Table table, int address, std::vector<int> values, int unit = 1);
  [[nodiscard]] std::vector<int> get(Table table, int address, int count = 1, int unit = 1) {
    return tell("get", {unit, static_cast<int>(table), address, count});
  }
  void remove(Table table, int address) { tell("remove", {1, static_cast<int>(table), address}); }
  void restore(Table table, int address) { tell("restore", {1, static_cast<int>(table), address}); }
  // Those since the last call.
  [[nodiscard]] std::vector<Seen> requests();
  [[nodiscard]] int connections() { return tell("connections").at(0); }

 private:
  ReservedPort port_;
  std::optional<support::Process> process_;
};

// A driver, and the server that it talks to.
class WithServer : public testing::Test {
 protected:
  [[nodiscard]] std::string read_error() {
    return message_from<LinkError>([&] { driver.read(); });
  }
  [[nodiscard]] std::string write_error() {
    return message_from<LinkError>([&] { driver.write(); });
  }

  Server server;
  Driver driver{server.options()};
};

}  // namespace modbus_test
