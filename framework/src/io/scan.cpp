#include "troupe/io/scan.hpp"

#include <algorithm>

#include "io/driver_access.hpp"
#include "io/stall_monitor.hpp"
#include "runtime/reaction.hpp"
#include "runtime/text.hpp"
#include "troupe/blocking_pool.hpp"
#include "troupe/log.hpp"

namespace troupe {

using detail::DriverAccess;
using detail::PlayerState;
using detail::Reaction;
using Call = DriverAccess::Call;

class Scan::Cycle {
 public:
  Cycle(Driver& driver, const ScanOptions& options)
      : name_{detail::quoted(driver.name())},
        period_{checked_period(options)},
        budget_{options.budget.value_or(period_ / 2)},
        stall_limit_{checked_stall_limit(options)},
        signals{detail::Backstage::data(driver), driver.name()},
        access{driver, signals} {
    if (driver.blocks()) driver_thread_.emplace();
    for (const Call call : {Call::read, Call::write}) {
      if (const std::exception_ptr error = make(call)) std::rethrow_exception(error);
    }
    set_fresh_from(now());
    static_cast<void>(signals.commit(signals.health(), now()));
    access.start_logging();
    if (stall_limit_ != Duration::forever()) monitor_.emplace([this] { return look_for_stall(); });
  }

  ~Cycle() {
    monitor_.reset();
    end();
  }
  Cycle(const Cycle&) = delete;
  Cycle& operator=(const Cycle&) = delete;

  // Keeps a second player from scanning.
  class Turn {
   public:
    explicit Turn(Cycle& cycle) : taken_{cycle.taken_} {
      if (taken_.exchange(true, std::memory_order_acquire))
        throw UsageError{"the Scan of " + cycle.name_ + " is being run by another player"};
    }
    ~Turn() { taken_.store(false, std::memory_order_release); }
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;

   private:
    std::atomic<bool>& taken_;
  };

  bool scan_once() {
    PlayerState& self = PlayerState::current();
    self.checkpoint();
    TimePoint read_at = now();
    if (has_stalled(read_at)) report_stall();
    const detail::ScannedSignals::Health before = signals.health();
    // A failure ends only once the machine is known to have the safe values.
    if (before.failed) {
      if (make(Call::write)) return false;
      read_at = now();
    }
    if (make(Call::read) || !show_inputs(self, before, read_at)) return false;
    if (before.failed) log(LogLevel::info, "the scan of " + name_ + " works again");
    await_reaction(self);
    // Outputs that were decided on old readings must not start anything.
    if (has_stalled()) report_stall();
    if (make(Call::write) || signals.health().failed) return false;
    scans.fetch_add(1, std::memory_order_relaxed);
    return true;
  }

  [[noreturn]] void scan_for_ever() {
    for (TimePoint tick = now();; sleep_until(tick)) {
      const bool succeeded = scan_once();
      const std::int64_t missed = (now() - tick - std::chrono::nanoseconds{1}) / period_;
      if (succeeded) overruns.fetch_add(static_cast<std::uint64_t>(missed));
      tick += (missed + 1) * period_;
    }
  }

  void end() noexcept {
    const Shield shield;
    try {
      signals.fail("the scan of " + name_ + " has ended");
      static_cast<void>(make(Call::write));
    } catch (...) {
      static_cast<void>(access.write_now(Duration::forever()));
    }
  }

  bool force_safe() noexcept {
    signals.force_safe();
    return access.write_now(std::min(stall_limit_.length(), longest_wait_for_driver));
  }

 private:
  static constexpr std::chrono::nanoseconds longest_wait_for_driver = std::chrono::seconds{1};

  [[nodiscard]] static std::chrono::nanoseconds checked_period(const ScanOptions& options) {
    const std::chrono::nanoseconds period = options.period.length();
    if (period >= std::chrono::microseconds{1} && period <= std::chrono::hours{24}) return period;
    throw UsageError{"Scan: the period is " + detail::to_text(period) +
                     ", but must be from 1 µs to 24 h"};
  }

  [[nodiscard]] Duration checked_stall_limit(const ScanOptions& options) const {
    const Duration limit = options.stall_limit.value_or(
        std::max<std::chrono::nanoseconds>(10 * period_, std::chrono::milliseconds{100}));
    if (limit.length() > period_) return limit;
    throw UsageError{"Scan: the stall limit is " + detail::to_text(limit) +
                     ", but must be more than the period of " + detail::to_text(period_)};
  }

  [[nodiscard]] std::exception_ptr make(Call call) {
    if (!driver_thread_) return access.make(call);
    return driver_thread_->call([&] { return access.make(call); });
  }

  [[nodiscard]] bool show_inputs(PlayerState& self, detail::ScannedSignals::Health before,
                                 TimePoint read_at) {
    // If the last inputs ran out during the read, that is a stall whether or not it has been seen.
    if (!before.failed && has_stalled()) report_stall();
    set_fresh_from(read_at);
    if (before.failed && has_stalled()) return false;
    if (!reaction_) reaction_ = Reaction::make();
    const Reaction::Cause cause{*reaction_, self};
    return signals.commit(before, read_at);
  }

  void await_reaction(PlayerState& self) {
    if (reaction_->await_end(self, detail::deadline_after(budget_))) return;
    reaction_.reset();
    self.checkpoint();
    overruns.fetch_add(1, std::memory_order_relaxed);
  }

  void set_fresh_from(TimePoint read_at) noexcept {
    const bool has_end = stall_limit_.length() < detail::never - read_at;
    freshness_.touch(detail::Touch::write);
    fresh_until_.store(has_end ? read_at + stall_limit_.length() : detail::never);
  }

  [[nodiscard]] TimePoint fresh_until() const noexcept {
    freshness_.touch(detail::Touch::read);
    return fresh_until_.load();
  }
  [[nodiscard]] bool has_stalled(TimePoint time) const noexcept { return time >= fresh_until(); }
  [[nodiscard]] bool has_stalled() const noexcept {
    return stall_limit_ != Duration::forever() && has_stalled(now());
  }

  // Returns whether that is news.
  bool report_stall() {
    return !signals.health().failed && access.fail("the scan of " + name_ + " has stalled for " +
                                                   detail::to_text(stall_limit_));
  }

  // Returns when to look again.
  [[nodiscard]] TimePoint look_for_stall() {
    const TimePoint until = fresh_until();
    if (now() < until) return until;
    if (report_stall()) static_cast<void>(access.write_now(Duration{}));
    return detail::deadline_after(stall_limit_);
  }

  const std::string name_;
  const std::chrono::nanoseconds period_;
  const Duration budget_;
  const Duration stall_limit_;

 public:
  detail::ScannedSignals signals;
  DriverAccess access;
  std::atomic<std::uint64_t> scans{0};
  std::atomic<std::uint64_t> overruns{0};

 private:
  std::atomic<bool> taken_{false};
  std::atomic<TimePoint> fresh_until_{detail::never};
  detail::Resource freshness_;
  Reaction::Handle reaction_;  // Used again, unless a player was late.
  std::optional<BlockingPool> driver_thread_;
  std::optional<detail::StallMonitor> monitor_;
};

Scan::Scan(Driver& driver, const ScanOptions& options)
    : cycle_{std::make_unique<Cycle>(driver, options)} {}

Scan::~Scan() = default;

void Scan::run() {
  const Cycle::Turn turn{*cycle_};
  try {
    cycle_->scan_for_ever();
  } catch (...) {
    cycle_->end();
    throw;
  }
}

bool Scan::step() {
  const Cycle::Turn turn{*cycle_};
  return cycle_->scan_once();
}

void Scan::debounce(detail::SignalCore& input, Duration time) {
  cycle_->signals.debounce(input, time);
}

bool Scan::force_safe() noexcept {
  PlayerState::current().allow_preemption();
  return cycle_->force_safe();
}

void Scan::release() noexcept {
  PlayerState::current().allow_preemption();
  cycle_->signals.release();
}

std::uint64_t Scan::scans() const noexcept { return cycle_->scans.load(); }

std::uint64_t Scan::overruns() const noexcept { return cycle_->overruns.load(); }

std::uint64_t Scan::failures() const noexcept { return cycle_->signals.health().failures; }

}  // namespace troupe
