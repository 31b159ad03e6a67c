#pragma once

#include <memory>

namespace troupe {

// Keeps systemd informed, for a unit with Type=notify. It does nothing in a program that was
// started in any other way. Make one when the program is ready, and destroy it when it begins to
// shut down.
//
// If the unit has WatchdogSec, a thread feeds that four times in each period, but only while every
// worker answers and every Scan goes round. Otherwise it logs why, and systemd ends the program.
class ServiceManager {
 public:
  // Throws Error if NOTIFY_SOCKET is set and cannot be reached, or WATCHDOG_USEC is not a number.
  ServiceManager();
  ~ServiceManager();
  ServiceManager(const ServiceManager&) = delete;
  ServiceManager& operator=(const ServiceManager&) = delete;

 private:
  class Link;
  std::unique_ptr<Link> link_;
};

}  // namespace troupe
