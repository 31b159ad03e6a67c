#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "address.hpp"

namespace cell {

// Serves the live page on a thread of its own.
class WebServer {
 public:
  // These are called on that thread.
  struct Site {
    std::string_view page;
    std::function<std::string()> state;
    // Throws std::invalid_argument to refuse.
    std::function<void(const std::string& json)> control;
  };

  // Throws std::runtime_error if it cannot listen there.
  WebServer(const Address& address, Site site);
  ~WebServer();
  WebServer(const WebServer&) = delete;
  WebServer& operator=(const WebServer&) = delete;

  [[nodiscard]] Address address() const;

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace cell
