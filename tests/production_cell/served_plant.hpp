#pragma once

#include <csignal>
#include <nlohmann/json.hpp>

#include "address.hpp"
#include "support/loopback.hpp"
#include "support/process.hpp"

namespace support {

inline const std::string cell_program = PROGRAMS "/production-cell";

// A plant in a process of its own.
struct Served {
  explicit Served(std::vector<std::string> more = {}) : process{arguments(std::move(more))} {}

  static std::vector<std::string> arguments(std::vector<std::string> more) {
    more.insert(more.begin(), {cell_program, "plant", "--listen", "0", "--json"});
    return more;
  }
  [[nodiscard]] nlohmann::json finish() {
    process.signal(SIGTERM);
    return nlohmann::json::parse(process.finish().out);
  }

  Process process;
  std::string url = nlohmann::json::parse(process.read_line().value_or("")).at("plant");
  cell::Address address = cell::Address::parse(url.substr(9));
};

inline Process::Result mbpoll(const Served& plant, const std::string& table, int reference,
                              const std::vector<std::string>& rest) {
  std::vector<std::string> arguments{"mbpoll",   "-1",
                                     "-0",       "-q",
                                     "-p",       std::to_string(plant.address.port),
                                     "-t",       table,
                                     "-r",       std::to_string(reference),
                                     "127.0.0.1"};
  arguments.insert(arguments.end(), rest.begin(), rest.end());
  return support::run_program(arguments);
}

// Reads a served plant without claiming it.
class Onlooker {
 public:
  explicit Onlooker(const Served& plant) : link_{plant.address.port} {}

  [[nodiscard]] std::uint16_t steps() const {
    const std::string word = ask({4, 0, 3, 0, 1});
    return static_cast<std::uint16_t>((static_cast<std::uint8_t>(word[0]) * 256) +
                                      static_cast<std::uint8_t>(word[1]));
  }
  [[nodiscard]] std::string magnets() const { return ask({1, 0, 22, 0, 3}); }
  [[nodiscard]] bool any_motor_is_on() const {
    return ask({1, 0, 0, 0, 22}) != std::string(3, '\0');
  }

 private:
  [[nodiscard]] std::string ask(const std::string& request) const {
    link_.send(std::string{0, 1, 0, 0, 0, 6, 1} + request);
    return link_.receive().substr(9);
  }

  Loopback link_;
};

}  // namespace support
