#pragma once

#include <exception>
#include <string>

#include "io/scanned_signals.hpp"

namespace troupe::detail {

// Makes a driver's calls one at a time, on whichever thread asks, and turns what they throw into a
// failure of its signals. Whoever has the driver when the outputs go safe writes them before it
// lets go, so that this never depends on the scanning player being able to run.
class DriverAccess {
 public:
  DriverAccess(Driver& driver, ScannedSignals& signals) noexcept
      : driver_{driver}, signals_{signals} {}

  enum class Call : std::uint8_t { read, write };
  // Returns what the driver threw, or null. Only Interrupted and Alerted pass.
  [[nodiscard]] std::exception_ptr make(Call call);

  // Fails the signals. Returns whether that is new, and then the outputs have yet to be written.
  bool fail(const std::string& why);

  // For outputs that have just gone safe. If the driver is in use, it waits up to `patience` for
  // that user to write them. Returns whether the driver has taken them.
  bool write_now(Duration patience) noexcept;

  // Until then, failures are for the caller to report, and no write follows one: the driver may not
  // have adopted the values of the outputs that must keep theirs.
  void enter_service() noexcept { in_service_ = true; }

 private:
  [[nodiscard]] std::exception_ptr attempt(Call call);
  void acquire() noexcept;
  void release() noexcept;

  Driver& driver_;
  ScannedSignals& signals_;
  std::atomic<bool> in_service_{false};

  SpinLock lock_;
  const PlayerState* user_ = nullptr;
  bool write_is_due_ = false;
  bool due_write_succeeded_ = false;
  WaitQueue waiters_;
};

}  // namespace troupe::detail
