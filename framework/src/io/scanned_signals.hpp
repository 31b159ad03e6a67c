#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "io/scan_statistics.hpp"
#include "io/signal_update.hpp"
#include "troupe/io/driver.hpp"

namespace troupe::detail {

// The signals of one scan, and whether they can be used. It does no I/O. Thread-safe.
class ScannedSignals {
 public:
  // Throws UsageError if another scan has any of them.
  ScannedSignals(ServedSignals& served, const std::string& driver, ScanStatistics& statistics);
  ~ScannedSignals();
  ScannedSignals(const ScannedSignals&) = delete;
  ScannedSignals& operator=(const ScannedSignals&) = delete;

  struct Health {
    bool failed = false;
    std::uint64_t failures = 0;

    friend bool operator==(Health, Health) noexcept = default;
  };
  [[nodiscard]] Health health() const noexcept;

  // Shows what the driver has published, and ends a failure. Returns false, and does neither, if
  // there has been a new failure since `before`.
  [[nodiscard]] bool commit(Health before, TimePoint read_at) noexcept;
  // Makes the inputs stale and the outputs safe. Returns false if they were already.
  bool fail(std::string why);
  void force_safe() noexcept;
  void release() noexcept;
  void debounce(SignalCore& input, Duration time);

  // For the signals themselves.
  void enqueue(SignalCore& input, const SignalUpdate& locked) noexcept;
  // Null if they can be set.
  [[nodiscard]] std::shared_ptr<const std::string> why_outputs_are_held(
      const SignalUpdate& /*locked*/) const noexcept {
    return forced_ ? why_forced_ : why_failed_;
  }

 private:
  // What another scan already has.
  struct Conflict {
    bool over_driver = false;
    const SignalCore* over_signal = nullptr;
  };
  // Takes all or none.
  [[nodiscard]] Conflict take_signals() noexcept;
  void cut_outputs(const std::shared_ptr<const std::string>& why, SignalUpdate& update) noexcept;

  ServedSignals& served_;
  ScanStatistics& statistics_;
  const std::shared_ptr<const std::string> why_forced_;

  // Guarded by the lock of a SignalUpdate.
  std::vector<SignalCore*> queue_;  // Inputs whose published value has yet to be shown.
  std::shared_ptr<const std::string> why_failed_;
  std::uint64_t failures_ = 0;
  bool forced_ = false;
  bool shown_once_ = false;
};

}  // namespace troupe::detail
