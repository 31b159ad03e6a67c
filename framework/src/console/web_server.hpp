#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "console/http.hpp"

namespace troupe::detail {

// Serves HTTP on a thread of its own, within fixed limits of size, time and connections.
class WebServer {
 public:
  struct Site {
    std::vector<std::string> names;  // Besides localhost and numeric addresses.
    std::function<HttpResponse(const HttpRequest&)> answer;  // Called on that thread.
  };

  // Throws Error if it cannot listen there.
  WebServer(const std::string& host, std::uint16_t port, Site site);
  ~WebServer();
  WebServer(const WebServer&) = delete;
  WebServer& operator=(const WebServer&) = delete;

  // Where this machine can reach it, as HOST:PORT.
  [[nodiscard]] const std::string& authority() const noexcept;

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace troupe::detail
