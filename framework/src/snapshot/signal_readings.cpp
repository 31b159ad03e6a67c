#include "snapshot/signal_readings.hpp"

#include <deque>
#include <sstream>

#include "runtime/registry.hpp"

namespace troupe::detail {
namespace {

std::string printed_value(const SignalCore::Reading& reading) try {
  if (reading.is_stale) return {};
  std::ostringstream text;
  reading.printer(text, reading.value.data());
  return std::move(text).str();
} catch (const std::exception& error) {
  return std::string{"a value whose operator<< threw: "} + error.what();
}

template <class Range>
std::vector<Snapshot::Signal> print_each(const Range& readings) {
  std::vector<Snapshot::Signal> signals;
  signals.reserve(readings.size());
  for (const SignalCore::Reading& reading : readings)
    signals.push_back({reading.name, printed_value(reading), reading.is_output, reading.is_stale});
  return signals;
}

}  // namespace

Readings readings_of(const Subscription& subscription, const SignalUpdate& /*locked*/) {
  constexpr std::size_t most_shown = 8;
  Readings readings;
  const SignalRead* read = subscription.reads.first();
  for (std::size_t left = most_shown; read != nullptr && left > 0; --left) {
    if (read->signal != nullptr) readings.push_back(read->signal->reading());
    read = read->next;
  }
  return readings;
}

std::vector<Snapshot::Signal> printed(const Readings& readings) { return print_each(readings); }

std::vector<Snapshot::Signal> all_signals() {
  std::deque<SignalCore::Reading> readings;  // It never copies them all, under the lock.
  Registry<SignalCore>::for_each(
      [&](const SignalCore& signal) { readings.push_back(signal.reading()); });
  return print_each(readings);
}

}  // namespace troupe::detail
