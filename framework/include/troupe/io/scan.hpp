#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>

#include "troupe/io/driver.hpp"
#include "troupe/time.hpp"

namespace troupe {

struct ScanOptions {
  // From one scan to the next, from 1 µs to 24 h.
  Duration period = std::chrono::milliseconds{10};
  // How long the outputs wait for the players that the inputs woke. By default, half the period.
  std::optional<Duration> budget = std::nullopt;
  // The scan has stalled when its inputs are this old, which must be more than the period. By
  // default ten periods, and at least 100 ms. With `forever()` it never stalls.
  std::optional<Duration> stall_limit = std::nullopt;
};

// The cycle of a PLC: read every input, let the players that wake run until they wait, and write
// every output. Those that they wake in turn are waited for too, on whatever runtime or thread.
//
// When the driver throws or the scan stalls, the inputs go stale and the outputs go safe. The first
// scan that succeeds makes them usable again, and leaves the outputs as they are. A thread of its
// own notices a stall. Declare a Scan after its driver, and before the Runtime that runs it.
class Scan {
 public:
  // Reads and writes once, and throws whatever the driver does then. If the read fails, nothing is
  // written. Throws UsageError for bad options, and if another Scan has the driver or one of its
  // signals.
  explicit Scan(Driver& driver, const ScanOptions& options = {});
  // Makes the outputs safe, writes them, and leaves the inputs stale.
  ~Scan();
  Scan(const Scan&) = delete;
  Scan& operator=(const Scan&) = delete;

  // Checkpoint. Scans once in every period, until the caller is interrupted or alerted. Then it
  // makes the outputs safe and the inputs stale. Only one player at a time may scan.
  [[noreturn]] void run();
  // Checkpoint. Scans once, now, for a loop that keeps its own time. Returns false if it failed.
  bool step();

  // A change to the input counts only once it has been read unchanged for `time`. Throws UsageError
  // unless the driver serves it.
  template <class T>
  void debounce(Input<T>& input, Duration time) {
    debounce(detail::PrivateAccess::data(input).core, time);
  }

  // Makes the outputs safe and has the driver write them now, even if the scanning player cannot
  // run. They cannot be set again until `release`. Any thread may call it, a Watchdog's included.
  // It waits for no player, and is not a checkpoint. The caller's own thread calls the driver. If a
  // call is under way the write follows it, and this waits for that up to the stall limit or a
  // second, whichever is less. Returns whether the driver has taken them.
  bool force_safe() noexcept;
  void release() noexcept;

  // How many scans have succeeded.
  [[nodiscard]] std::uint64_t scans() const noexcept;
  // How many have spent their whole budget, or have been skipped because one before was late.
  [[nodiscard]] std::uint64_t overruns() const noexcept;
  // How often the inputs have gone stale.
  [[nodiscard]] std::uint64_t failures() const noexcept;

 private:
  class Cycle;
  void debounce(detail::SignalCore& input, Duration time);

  std::unique_ptr<Cycle> cycle_;
};

}  // namespace troupe
