#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <optional>
#include <string>

#include "io/driver_access.hpp"
#include "io/scan_statistics.hpp"
#include "io/stall_monitor.hpp"
#include "runtime/reaction.hpp"
#include "troupe/blocking_pool.hpp"
#include "troupe/io/scan.hpp"

namespace troupe {

// The inside of a Scan, whose functions of like names say what these do.
class Scan::Cycle {
 public:
  Cycle(Driver& driver, const ScanOptions& options);
  ~Cycle();
  Cycle(const Cycle&) = delete;
  Cycle& operator=(const Cycle&) = delete;

  [[noreturn]] void run();
  [[nodiscard]] bool step();
  [[nodiscard]] bool force_safe() noexcept;

  [[nodiscard]] detail::ScannedSignals& signals() noexcept { return signals_; }
  [[nodiscard]] std::uint64_t scans() const noexcept { return scans_.get(); }
  [[nodiscard]] std::uint64_t overruns() const noexcept { return overruns_.get(); }

 private:
  using Call = detail::DriverAccess::Call;
  using Health = detail::ScannedSignals::Health;
  enum class Result : std::uint8_t { succeeded, driver_failed, stalled };
  class Turn;

  // A value that one player writes and any may read, where an exhaustive search can see them.
  template <class T>
  class Shared {
   public:
    explicit Shared(T initial) noexcept : value_{initial} {}

    [[nodiscard]] T get() const noexcept {
      resource_.touch(detail::Touch::read);
      return value_.load(std::memory_order_acquire);
    }
    void set(T value) noexcept {
      resource_.touch(detail::Touch::write);
      value_.store(value, std::memory_order_release);
    }

   private:
    std::atomic<T> value_;
    detail::Resource resource_;
  };

  [[nodiscard]] bool scan_once();
  [[nodiscard]] Result read_react_and_write(detail::PlayerState& self);
  void write_safe_values();
  [[nodiscard]] std::exception_ptr make(Call call);
  [[nodiscard]] bool show_inputs(detail::PlayerState& self, Health before, TimePoint read_at);
  void await_reaction(detail::PlayerState& self);
  void end() noexcept;

  void set_fresh_from(TimePoint read_at) noexcept;
  [[nodiscard]] bool has_stalled() const noexcept;
  // Returns whether it has stalled and that is news. Then the outputs have yet to be written.
  [[nodiscard]] bool notice_stall();
  // For the monitor. Returns when to look again.
  [[nodiscard]] TimePoint look_for_stall();

  const std::string title_;
  const std::chrono::nanoseconds period_;
  const Duration budget_;
  const Duration stall_limit_;
  const std::shared_ptr<detail::ScanStatistics> statistics_;
  detail::ScannedSignals signals_;
  detail::DriverAccess access_;

  Shared<std::uint64_t> scans_{0};
  Shared<std::uint64_t> overruns_{0};
  Shared<TimePoint> fresh_until_{detail::never};
  std::atomic<bool> has_player_{false};
  detail::Resource turns_;

  detail::Reaction::Handle reaction_;  // Used again, unless a player was late.
  std::optional<BlockingPool> driver_thread_;
  std::optional<detail::StallMonitor> monitor_;
};

}  // namespace troupe
