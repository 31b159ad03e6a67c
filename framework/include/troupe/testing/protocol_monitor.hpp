#pragma once

#include <mutex>
#include <optional>

#include "troupe/observer.hpp"
#include "troupe/testing/monitor.hpp"

namespace troupe::testing {

// Checks events against the interaction protocol, as an interface between "the application" and
// "Troupe". It shares no code with the engine. Thread-safe.
class ProtocolMonitor final : public Observer {
 public:
  // `partial` allows for players and runs that were under way before the first event, as in the
  // dump of a FlightRecorder. A live Observation has none.
  explicit ProtocolMonitor(bool partial = false);

  void on_event(const Event& event) noexcept override;

  // Declares that nothing more will happen, so that an unfinished run is a breach.
  void finish();

  [[nodiscard]] std::optional<Breach> breach() const;

 private:
  mutable std::mutex mutex_;
  Monitor<Event> monitor_;
};

}  // namespace troupe::testing
