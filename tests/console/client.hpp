#pragma once

#include <nlohmann/json.hpp>
#include <troupe/console.hpp>

#include "support/loopback.hpp"
#include "watching.hpp"

namespace support {

struct Reply {
  int status = 0;
  std::string body;
};

[[nodiscard]] inline std::uint16_t port_of(const troupe::Console& console) {
  const std::string url = console.url();
  return static_cast<std::uint16_t>(std::stoi(url.substr(url.rfind(':') + 1)));
}

// `start` is a request line without its version, and each of the `headers` ends with its line.
[[nodiscard]] inline Reply ask(const troupe::Console& console, const std::string& start,
                               const std::string& headers = "Host: localhost\r\n",
                               const std::string& body = "") {
  const Loopback server{port_of(console)};
  server.send(start + " HTTP/1.1\r\n" + headers + "Connection: close\r\nContent-Length: " +
              std::to_string(body.size()) + "\r\n\r\n" + body);
  std::string text;
  for (std::string more = server.receive(); !more.empty(); more = server.receive()) text += more;
  return {std::stoi(text.substr(text.find(' '), 4)), text.substr(text.find("\r\n\r\n") + 4)};
}

template <class Holds>
[[nodiscard]] nlohmann::json state_when(const troupe::Console& console, const Holds& holds) {
  return first_that([&] { return nlohmann::json::parse(ask(console, "GET /state.json").body); },
                    holds);
}

}  // namespace support
