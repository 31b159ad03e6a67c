#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <string>

#include "runtime/inspectable.hpp"
#include "troupe/time.hpp"

namespace troupe::detail {

// What a snapshot shows of a scan. It is a copy, so that looking takes no lock of the scan's.
class ScanStatistics final : public Inspectable {
 public:
  ScanStatistics(std::string driver, std::chrono::nanoseconds period)
      : driver_{std::move(driver)}, period_{period} {}

  // For the scanning player, after each scan.
  void note_scan(TimePoint start, TimePoint end, std::uint64_t scans,
                 std::uint64_t overruns) noexcept {
    const std::chrono::nanoseconds length = end - start;
    latest_.store(length, relaxed);
    if (length > longest_.load(relaxed)) longest_.store(length, relaxed);
    ended_at_.store(end, relaxed);
    scans_.store(scans, relaxed);
    overruns_.store(overruns, relaxed);
  }
  // Under the lock of a SignalUpdate.
  void note_health(bool has_failed, std::uint64_t failures) noexcept {
    has_failed_.store(has_failed, relaxed);
    failures_.store(failures, relaxed);
  }

  void add_to(Snapshot& snapshot) override {
    const TimePoint ended_at = ended_at_.load(relaxed);
    snapshot.scans.push_back({driver_, period_, scans_.load(relaxed), overruns_.load(relaxed),
                              failures_.load(relaxed), has_failed_.load(relaxed),
                              latest_.load(relaxed), longest_.load(relaxed),
                              std::chrono::steady_clock::now() - ended_at});
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;

  const std::string driver_;
  const std::chrono::nanoseconds period_;
  std::atomic<std::uint64_t> scans_{0};
  std::atomic<std::uint64_t> overruns_{0};
  std::atomic<std::uint64_t> failures_{0};
  std::atomic<bool> has_failed_{false};
  std::atomic<std::chrono::nanoseconds> latest_{};
  std::atomic<std::chrono::nanoseconds> longest_{};
  std::atomic<TimePoint> ended_at_{std::chrono::steady_clock::now()};
};

}  // namespace troupe::detail
